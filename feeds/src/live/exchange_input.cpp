#include "live/exchange_input.hpp"

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "live/quote_stamper.hpp"
#include "live/websocket_client.hpp"
#include "wire/exchange_decoder.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

/// Binance allows 1,024 streams on a connection, and each symbol takes two.
constexpr std::size_t most_symbols = 512;

/// What one connection asks its exchange for.
struct Subscription {
  std::string name;
  std::string endpoint;
  /// Sent in turn.
  std::vector<std::string> requests;
  /// Asks for an answer from a quiet link. Empty where heartbeats come anyway.
  std::string probe;
  std::vector<Symbol> symbols;
  std::string suffix;
  bool trades = true;
  bool quotes = true;
};

class ExchangeInput final : public Link {
 public:
  // Connecting at most once a second keeps within both exchanges' limits.
  ExchangeInput(const LinkSetup& setup, Subscription subscription)
      : Link(setup, subscription.name, 1s),
        plan_(std::move(subscription)),
        decoder_(plan_.suffix),
        client_(setup.context, Address(plan_.endpoint), setup.options.ca_file,
                ExchangeDecoder::max_message_length,
                {.on_open = [this] { opened(); },
                 .on_message = [this](std::string_view message) { take(message); },
                 .on_ping = [this] { note_activity(); },
                 .on_fault = [this](const WebSocketClient::Fault& fault) { failed(fault); }}),
        symbol_check_timer_(setup.context),
        request_timer_(setup.context),
        quote_timer_(setup.context) {}

 private:
  void connect() override {
    if (!described()) {
      describe({.format = "exchange messages",
                .trades = plan_.trades,
                .prices = plan_.trades,
                .sizes = plan_.trades,
                .sides = plan_.trades,
                .quotes = plan_.quotes});
    }
    client_.connect();
  }

  void close() override {
    client_.close();
    release_quotes();
    // The link marks the gap itself; this only keeps the decoder from marking it again.
    decoder_.interrupt(events_);
  }

  void probe() override {
    if (!plan_.probe.empty()) client_.send(plan_.probe);
  }

  void opened() {
    connected();
    send_request(0);
    symbol_check_timer_.expires_after(1min);
    symbol_check_timer_.async_wait(if_current([this](ErrorCode error) {
      // Binance accepts a symbol that does not exist, and stays silent on it.
      for (const Symbol symbol : plan_.symbols) {
        if (!error && !has_seen(symbol))
          log(fmt::format("no data yet for {}; is it spelt right?", symbol.name()));
      }
    }));
  }

  // Binance takes five messages a second, pongs included.
  void send_request(std::size_t number) {
    client_.send(plan_.requests[number]);
    if (number + 1 == plan_.requests.size()) return;
    request_timer_.expires_after(300ms);
    request_timer_.async_wait(if_current([this, number](ErrorCode error) {
      if (!error) send_request(number + 1);
    }));
  }

  void stamp_quotes(Time received) {
    const bool were_waiting = quotes_.longest_wait().has_value();
    quotes_.stamp(events_, received);
    const auto wait = quotes_.longest_wait();
    if (!wait || were_waiting) return;
    quote_timer_.expires_after(*wait);
    quote_timer_.async_wait(if_current([this](ErrorCode error) {
      if (!error) release_quotes();
    }));
  }

  void release_quotes() {
    events_.clear();
    quotes_.release(events_);
    deliver(events_);
  }

  void failed(const WebSocketClient::Fault& fault) {
    if (fault.lasting) {
      fail_or_reconnect(fault.cause);
    } else {
      reconnect(fault.cause, fault.retry_after);
    }
  }

  void take(std::string_view message) {
    note_activity();
    events_.clear();
    const Time received = std::chrono::system_clock::now();
    ExchangeDecoder::Notice notice;
    try {
      notice = decoder_.decode(message, received, events_);
    } catch (const std::invalid_argument& error) {
      skip_malformed(error.what());
      return;
    }
    count_lost(notice.lost);
    stamp_quotes(received);
    deliver(events_);
    if (notice.kind == ExchangeDecoder::Notice::Kind::closing)
      reconnect("the server is shutting down");
    if (notice.kind == ExchangeDecoder::Notice::Kind::error)
      fail_or_reconnect("the exchange reports " + notice.text);
  }

  Subscription plan_;
  ExchangeDecoder decoder_;
  WebSocketClient client_;
  QuoteStamper quotes_;
  asio::steady_timer symbol_check_timer_;
  asio::steady_timer request_timer_;
  asio::steady_timer quote_timer_;
  std::vector<Event> events_;
};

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
  if (const Address endpoint(plan.endpoint); endpoint.path.empty() && endpoint.query.empty()) {
    plan.endpoint += "/stream";
  }
}

std::vector<Subscription> plan_binance(const Address& address, Subscription plan,
                                       const std::vector<std::string>& names) {
  address.allow_parameters({"endpoint", "quote-endpoint", "trades", "suffix"});
  const bool futures = address.scheme == "binance-futures";
  const std::string trades = address.parameter("trades", futures ? "aggTrade" : "trade");
  if (trades != "trade" && trades != "aggTrade") address.fail("trades must be trade or aggTrade");
  // Futures serve aggregate trades on one path, and quotes and single trades on another.
  const bool two_paths = futures && trades == "aggTrade" && address.parameter("endpoint").empty();
  const std::string_view futures_quotes = "wss://fstream.binance.com/public/stream";
  plan.endpoint =
      address.parameter("endpoint", two_paths ? "wss://fstream.binance.com/market/stream"
                                    : futures ? futures_quotes
                                              : "wss://stream.binance.com:9443/stream");
  std::vector<Subscription> plans = {plan};
  if (const std::string other =
          address.parameter("quote-endpoint", two_paths ? futures_quotes : "");
      !other.empty()) {
    plans[0].quotes = plan.trades = false;
    plan.endpoint = other;
    plan.name += " (quotes)";
    plans.push_back(plan);
  }
  for (Subscription& one : plans) {
    ask_binance(one, names, trades);
    // Spot streams otherwise round their stamps to milliseconds, which its dumps do not.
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

bool is_exchange(std::string_view scheme) {
  return scheme == "binance" || scheme == "binance-futures" || scheme == "coinbase";
}

std::vector<std::unique_ptr<EventSource>> open_exchange(const LinkSetup& setup,
                                                        const Address& address,
                                                        std::set<std::string>& taken) {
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
  std::vector<std::unique_ptr<EventSource>> links;
  for (const Subscription& one : address.scheme == "coinbase"
                                     ? std::vector{plan_coinbase(address, plan, names)}
                                     : plan_binance(address, plan, names)) {
    links.push_back(std::make_unique<ExchangeInput>(setup, one));
  }
  return links;
}

}  // namespace durcast::detail
