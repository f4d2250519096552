#include <fmt/format.h>

#include "live/exchange_connection.hpp"
#include "live/link.hpp"
#include "live/quote_stamper.hpp"
#include "wire/exchange_decoder.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

/// A replacement connection may lag the old one, and so repeat its messages, for up to this long.
constexpr Duration longest_overlap = 10s;
/// A correctly spelt symbol is expected to have had some data after this long.
constexpr Duration symbol_check_wait = 1min;

class ExchangeInput final : public Link {
 public:
  // Connecting at most once a second keeps within both exchanges' limits.
  ExchangeInput(const LinkSetup& setup, Subscription subscription)
      : Link(setup, subscription.name, 1s),
        plan_(std::move(subscription)),
        decoder_(plan_.suffix),
        connection_(setup.context, plan_, setup.options.ca_file,
                    {.on_open = [this] { opened(); },
                     .on_message = [this](std::string_view message,
                                          Time received) { take(message, received); },
                     .on_ping = [this] { note_activity(); },
                     .on_fault = [this](const WebSocketClient::Fault& fault) { failed(fault); },
                     .on_takeover = [this](bool overlapped) { taken_over(overlapped); },
                     .log = [this](std::string_view message) { log(message); }}),
        symbol_check_timer_(setup.context),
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
    connection_.connect();
  }

  void close() override {
    connection_.close();
    end_messages();
  }

  void probe() override {
    if (!plan_.probe.empty()) connection_.send(plan_.probe);
  }

  void opened() {
    connected();
    after(symbol_check_timer_, symbol_check_wait, [this] {
      // Binance accepts a symbol that does not exist, and stays silent on it.
      for (const Symbol symbol : plan_.symbols) {
        if (!has_seen(symbol))
          log(fmt::format("no data yet for {}; is it spelt right?", symbol.name()));
      }
    });
  }

  void replace_connection() {
    const std::string cause = "the server is shutting down";
    if (setup().options.once) {
      reconnect(cause);
      return;
    }
    log(cause + "; connecting again before it does");
    connection_.replace();
  }

  void taken_over(bool overlapped) {
    decoder_.drop_repeats_until(std::chrono::system_clock::now() + longest_overlap);
    log(overlapped ? "a new connection has taken over"
                   : "the old connection closed before the new one was ready");
    if (overlapped) return;
    end_messages();
    mark_gap(GapCause::disconnect);
  }

  /// Flushes the waiting quotes and resets the decoder. Call this before the link marks a gap.
  void end_messages() {
    release_quotes();
    // The gap events are discarded; the call only stops the decoder from marking this gap again.
    decoder_.interrupt(events_);
  }

  void stamp_quotes(Time received) {
    const bool were_waiting = quotes_.longest_wait().has_value();
    quotes_.stamp(events_, received);
    const auto wait = quotes_.longest_wait();
    if (!wait || were_waiting) return;
    after(quote_timer_, *wait, [this] { release_quotes(); });
  }

  void release_quotes() {
    events_.clear();
    quotes_.release(events_);
    deliver(events_);
  }

  void failed(const WebSocketClient::Fault& fault) {
    if (fault.lasting) {
      fail_or_reconnect(fault.cause, fault.retry_after);
    } else {
      reconnect(fault.cause, fault.retry_after);
    }
  }

  void take(std::string_view message, Time received) {
    note_activity();
    events_.clear();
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
    if (notice.kind == ExchangeDecoder::Notice::Kind::repeat) count_repeat();
    if (notice.kind == ExchangeDecoder::Notice::Kind::closing) replace_connection();
    if (notice.kind == ExchangeDecoder::Notice::Kind::error)
      fail_or_reconnect("the exchange reports " + notice.text);
  }

  Subscription plan_;
  ExchangeDecoder decoder_;
  ExchangeConnection connection_;
  QuoteStamper quotes_;
  asio::steady_timer symbol_check_timer_;
  asio::steady_timer quote_timer_;
  std::vector<Event> events_;
};

}  // namespace

std::vector<std::unique_ptr<EventSource>> open_exchange(const LinkSetup& setup,
                                                        const Address& address,
                                                        std::set<std::string>& taken) {
  std::vector<std::unique_ptr<EventSource>> links;
  for (const Subscription& one : plan_subscriptions(address, taken))
    links.push_back(std::make_unique<ExchangeInput>(setup, one));
  return links;
}

}  // namespace durcast::detail
