#pragma once

#include <string>

#include "service/state/checkpoint.hpp"

// What JetStream workers store for each other, about each group of symbols. The readers throw
// std::runtime_error, naming the key.

namespace durcast::detail {

/// Who holds a group.
struct GroupClaim {
  GroupLease lease;
  std::uint64_t share = 0;
  std::uint64_t shares = 0;
  bool released = false;
  /// The stored state is what its holder began from.
  bool inherited = false;

  [[nodiscard]] std::string to_bytes() const;
  static GroupClaim from_bytes(const std::string& key, std::string_view bytes);
};

struct GroupState {
  EngineSnapshot engine;
  Positions positions;

  [[nodiscard]] std::string to_bytes() const;
  static GroupState from_bytes(const std::string& key, std::string_view bytes);
};

}  // namespace durcast::detail
