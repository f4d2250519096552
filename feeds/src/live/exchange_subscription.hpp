#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <feeds/address.hpp>

namespace durcast::detail {

/// What one connection asks its exchange for.
struct Subscription {
  std::string name;
  std::string endpoint;
  /// Sent in turn.
  std::vector<std::string> requests;
  /// A request that makes a quiet server reply. Empty if the exchange sends heartbeats anyway.
  std::string probe;
  /// The age at which to replace the connection, if the exchange limits a connection's lifetime.
  std::optional<Duration> replaced_after;
  std::vector<Symbol> symbols;
  std::string suffix;
  bool trades = true;
  bool quotes = true;
};

/// The one or two subscriptions that an exchange's address needs. `taken` collects symbol names
/// across inputs, to detect duplicates. Throws std::invalid_argument.
std::vector<Subscription> plan_subscriptions(const Address& address, std::set<std::string>& taken);

}  // namespace durcast::detail
