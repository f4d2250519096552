#pragma once

#include "finding/rules.hpp"

namespace durcast::detail {

/// The roles of a table's columns, and why each has its role.
struct Assignment {
  Roles roles;
  std::array<std::string, role_names.size()> reasons;
  int score = 0;
};

/// An alternative assignment that differs from the best in a few roles.
struct Rival {
  Assignment assignment;
  /// The roles in which the rival differs from the best, and how many points it is behind.
  std::vector<Role> differences;
  int behind;
};

struct SearchResult {
  Assignment best;
  /// The nearest first.
  std::vector<Rival> rivals;
};

/// Finds the highest-scoring assignment of roles, and leaves it in `table.roles`. Roles already
/// assigned are kept, and the `closed` roles are not searched.
SearchResult search_roles(Evidence& table, std::span<const Role> closed = {});

}  // namespace durcast::detail
