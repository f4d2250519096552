#pragma once

#include "finding/rules.hpp"

namespace durcast::detail {

/// The roles of a table's columns, and why each has its role.
struct Assignment {
  Roles roles;
  std::array<std::string, role_names.size()> reasons;
  int score = 0;
};

/// Other roles for a few of the columns.
struct Rival {
  Assignment assignment;
  /// The roles in which it differs from the best, and how many points it has fewer.
  std::vector<Role> differences;
  int behind;
};

struct SearchResult {
  Assignment best;
  /// The nearest first.
  std::vector<Rival> rivals;
};

/// Finds the roles that score highest under the rules, and leaves them in the evidence. The roles
/// that it has already stay, and the `closed` ones get no other column.
SearchResult search_roles(Evidence& table, std::span<const Role> closed = {});

}  // namespace durcast::detail
