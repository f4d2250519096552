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
  /// Asks for an answer from a quiet link. Empty where heartbeats come anyway.
  std::string probe;
  /// Where the exchange closes every connection at some age, it is replaced at this one.
  std::optional<Duration> replaced_after;
  std::vector<Symbol> symbols;
  std::string suffix;
  bool trades = true;
  bool quotes = true;
};

/// The one or two that an exchange's address stands for. `taken` gathers the symbols' names. Throws
/// std::invalid_argument.
std::vector<Subscription> plan_subscriptions(const Address& address, std::set<std::string>& taken);

}  // namespace durcast::detail
