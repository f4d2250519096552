#include "live/exchange_subscription.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

/// Binance allows 1,024 streams on a connection, and each symbol takes two.
constexpr std::size_t most_symbols = 512;

std::vector<std::string> names_in(const Address& address) {
  std::vector<std::string> names;
  for (const std::string_view part : split(address.authority, ',')) {
    const bool plain = std::ranges::none_of(
        part, [](char c) { return std::string_view(" \"\\:@").find(c) != std::string_view::npos; });
    if (part.empty() || !plain || !address.path.empty()) {
      address.fail(
          "it lists symbols, as in binance://btcusdt,ethusdt or coinbase://BTC-USD; "
          "another server is given as ?endpoint=wss://HOST:PORT");
    }
    names.push_back(upper_case(part));
  }
  if (names.size() > most_symbols) {
    address.fail(fmt::format("one input takes up to {} symbols; give several", most_symbols));
  }
  return names;
}

void ask_binance(Subscription& plan, const std::vector<std::string>& names,
                 std::string_view trades) {
  std::vector<std::string> streams;
  for (const std::string& name : names) {
    if (plan.trades) streams.push_back(fmt::format("{}@{}", lower_case(name), trades));
    if (plan.quotes) streams.push_back(lower_case(name) + "@bookTicker");
  }
  // A longer message would go in fragments, which other clients report that Binance ignores.
  constexpr std::size_t longest_list = 3900;
  for (auto first = streams.begin(), last = first; first != streams.end(); first = last) {
    for (std::size_t length = 0; last != streams.end() && length + last->size() + 3 < longest_list;
         ++last)
      length += last->size() + 3;
    plan.requests.push_back(fmt::format(R"({{"method":"SUBSCRIBE","params":["{}"],"id":{}}})",
                                        fmt::join(first, last, R"(",")"),
                                        2 * plan.requests.size() + 1));
  }
  plan.probe = R"({"method":"LIST_SUBSCRIPTIONS","id":2})";
  // Binance closes a connection after 24 hours.
  plan.replaced_after = std::chrono::hours{23};
}

std::string with_default_path(std::string endpoint, std::string_view path) {
  if (Address(endpoint).path.empty())
    endpoint.insert(std::min(endpoint.find('?'), endpoint.size()), path);
  return endpoint;
}

std::vector<Subscription> plan_binance(const Address& address, Subscription plan,
                                       const std::vector<std::string>& names) {
  address.allow_parameters({"endpoint", "quote-endpoint", "trades", "suffix"});
  const bool futures = address.scheme == "binance-futures";
  const std::string trades = address.parameter("trades", futures ? "aggTrade" : "trade");
  if (trades != "trade" && trades != "aggTrade") address.fail("trades must be trade or aggTrade");
  const std::string server = address.parameter(
      "endpoint", futures ? "wss://fstream.binance.com" : "wss://stream.binance.com:9443");
  // Futures serve aggregate trades on one path, and quotes and single trades on another.
  const bool two_paths = futures && trades == "aggTrade";
  const std::string_view quote_path = futures ? "/public/stream" : "/stream";
  plan.endpoint = with_default_path(server, two_paths ? "/market/stream" : quote_path);
  std::vector<Subscription> plans = {plan};
  if (const std::string other = address.parameter(
          "quote-endpoint", two_paths && Address(server).path.empty() ? server : "");
      !other.empty()) {
    plans[0].quotes = plan.trades = false;
    plan.endpoint = with_default_path(other, quote_path);
    plan.name += " (quotes)";
    plans.push_back(plan);
  }
  for (Subscription& one : plans) {
    ask_binance(one, names, trades);
    // By default, spot streams give stamps in milliseconds, coarser than Binance's historical
    // files.
    if (!futures && one.endpoint.find("timeUnit=") == std::string::npos)
      one.endpoint +=
          (Address(one.endpoint).query.empty() ? "?" : "&") + std::string("timeUnit=MICROSECOND");
  }
  return plans;
}

Subscription plan_coinbase(const Address& address, Subscription plan,
                           const std::vector<std::string>& names) {
  address.allow_parameters({"endpoint", "suffix"});
  plan.endpoint = address.parameter("endpoint", "wss://ws-feed.exchange.coinbase.com");
  plan.requests.push_back(fmt::format(
      R"({{"type":"subscribe","product_ids":["{}"],"channels":["matches","ticker","heartbeat"]}})",
      fmt::join(names, R"(",")")));
  return plan;
}

}  // namespace

std::vector<Subscription> plan_subscriptions(const Address& address, std::set<std::string>& taken) {
  const std::vector<std::string> names = names_in(address);
  const std::string suffix = address.parameter("suffix");
  Subscription plan{.name = fmt::format("{}://{}{}", address.scheme, address.authority,
                                        suffix.empty() ? "" : "?suffix=" + suffix),
                    .suffix = suffix};
  for (const std::string& name : names) {
    plan.symbols.emplace_back(name + plan.suffix);
    if (taken.insert(name + plan.suffix).second) continue;
    address.fail(name + " is named twice; tell two markets apart with ?suffix=, as in ?suffix=.P");
  }
  return address.scheme == "coinbase" ? std::vector{plan_coinbase(address, plan, names)}
                                      : plan_binance(address, plan, names);
}

}  // namespace durcast::detail
