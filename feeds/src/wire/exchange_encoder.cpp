#include "wire/exchange_encoder.hpp"

#include <fmt/format.h>
#include <simdjson.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

/// Milliseconds since 1970, or microseconds or nanoseconds if the time needs them.
std::int64_t epoch_count(Time time) {
  std::int64_t count = time.time_since_epoch().count();
  for (int step = 0; step < 2 && count % 1000 == 0; ++step) count /= 1000;
  return count;
}

std::string binance_message(const std::string& name, const Event& event, std::uint64_t number) {
  if (event.kind == EventKind::quote) {
    return fmt::format(
        R"({{"stream":"{}@bookTicker","data":{{"e":"bookTicker","u":{},"s":"{}","b":"{}","B":"0","a":"{}","A":"0","T":{}}}}})",
        lower_case(name), number, name, to_string(event.bid), to_string(event.ask),
        epoch_count(event.time));
  }
  return fmt::format(
      R"({{"stream":"{0}@trade","data":{{"e":"trade","E":{1},"s":"{2}","t":{3},"p":"{4}","q":"{5}","T":{1},"m":{6},"M":true}}}})",
      lower_case(name), epoch_count(event.time), name, number, to_string(event.price),
      to_string(event.size), event.side == Side::sell);
}

std::string coinbase_message(const std::string& name, const Event& event, std::uint64_t number) {
  if (event.kind == EventKind::quote) {
    return fmt::format(
        R"({{"type":"ticker","sequence":{},"product_id":"{}","best_bid":"{}","best_ask":"{}","time":"{}"}})",
        number, name, to_string(event.bid), to_string(event.ask), to_string(event.time));
  }
  return fmt::format(
      R"({{"type":"match","trade_id":{},"side":"{}","size":"{}","price":"{}","product_id":"{}","time":"{}"}})",
      number, event.side == Side::sell ? "buy" : "sell", to_string(event.size),
      to_string(event.price), name, to_string(event.time));
}

}  // namespace

bool ExchangeEncoder::subscribe(const std::string& request, std::vector<std::string>& messages) {
  simdjson::dom::parser parser;
  simdjson::dom::array list;
  if (parser.parse(request)[coinbase_ ? "product_ids" : "params"].get(list) == simdjson::SUCCESS) {
    for (const simdjson::dom::element item : list) {
      std::string_view text;
      if (item.get(text) != simdjson::SUCCESS ||
          text.find_first_of("\"\\") != std::string_view::npos)
        continue;
      const std::string name = upper_case(text.substr(0, text.find('@')));
      if (first_.empty()) first_ = name;
      products_[name].quotes |= coinbase_ || text.ends_with("@bookTicker");
      products_[name].trades |= !text.ends_with("@bookTicker");
    }
  }
  if (products_.empty()) {
    messages.emplace_back(coinbase_ ? R"({"type":"error","message":"Failed to subscribe"})"
                                    : R"({"code":2,"msg":"Invalid request"})");
    return false;
  }
  messages.emplace_back(coinbase_ ? R"({"type":"subscriptions","channels":[]})"
                                  : R"({"result":null,"id":1})");
  // Coinbase opens with a ticker that clients must pass over.
  for (const auto& [name, product] : products_) {
    if (coinbase_)
      messages.push_back(fmt::format(R"({{"type":"ticker","product_id":"{}"}})", name));
  }
  return true;
}

void ExchangeEncoder::encode(const Event& event, std::vector<std::string>& messages) {
  const auto found =
      products_.find(event.symbol == Symbol{} ? first_ : upper_case(event.symbol.name()));
  if (found == products_.end() || event.kind == EventKind::covariate) return;
  auto& [name, product] = *found;
  latest_ = event.time;
  std::uint64_t number = ++sequence_;
  // A gap consumes a trade id and sends nothing, since skipped ids are how an exchange shows a
  // loss.
  if (event.kind != EventKind::quote)
    number = event.trade_id != 0 ? event.trade_id : product.last_id + 1;
  if (event.kind != EventKind::quote) product.last_id = std::max(product.last_id, number);
  if (event.kind == EventKind::trade ? product.trades
                                     : event.kind == EventKind::quote && product.quotes) {
    messages.push_back((coinbase_ ? coinbase_message : binance_message)(name, event, number));
  }
}

void ExchangeEncoder::heartbeat(std::vector<std::string>& messages) const {
  for (const auto& [name, product] : products_) {
    if (!coinbase_) continue;
    messages.push_back(fmt::format(
        R"({{"type":"heartbeat","last_trade_id":{},"product_id":"{}","sequence":{},"time":"{}"}})",
        product.last_id, name, sequence_, to_string(latest_)));
  }
}

}  // namespace durcast::detail
