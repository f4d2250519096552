#pragma once

#include <random>
#include <set>

#include <feeds/address.hpp>
#include <feeds/source.hpp>

#include "live/asio.hpp"
#include "order/conditioner.hpp"
#include "wire/block.hpp"

namespace durcast::detail {

struct LinkSetup {
  asio::io_context& context;
  const LiveOptions& options;
  const FeedOptions& tables;
  EventReceiver& receiver;
};

/// What every transport shares: reconnecting with backoff, noticing silence, counting, and marking
/// each loss with a gap for the symbols that it touches.
class Link : public EventSource {
 public:
  void start(const ResumePoint& resume) final;
  void stop() override { drop_suspects(); }
  [[nodiscard]] const LinkStatus& status() final { return status_; }

 protected:
  friend class StreamDecoder;
  friend class TextDecoder;

  /// The first wait before a new attempt is `least_backoff`, and each further one twice as long.
  Link(const LinkSetup& setup, std::string name,
       Duration least_backoff = std::chrono::milliseconds{100});

  /// Begins an attempt, which leads to `connected` or `reconnect`.
  virtual void connect() = 0;
  /// Closes the connection, or abandons the attempt to connect.
  virtual void close() = 0;
  /// Asks the other end for a sign of life. Called when half of the allowed silence has passed.
  virtual void probe() {}
  /// Called when all of the allowed silence has passed.
  virtual void on_silence(const std::string& cause) { reconnect(cause); }
  /// False for a link that only listens, and so has no connection timeout.
  [[nodiscard]] virtual bool is_client() const { return true; }

  /// Wraps a handler so that it does nothing if the current connection attempt has been abandoned.
  template <class Handler>
  auto if_current(Handler handler) {
    return [this, attempt = attempt_, handler = std::move(handler)](auto&&... results) mutable {
      if (attempt == attempt_) handler(std::forward<decltype(results)>(results)...);
    };
  }

  /// Does the work after the wait, unless the timer is set again or the attempt is given up first.
  void after(asio::steady_timer& timer, Duration wait, std::function<void()> work);

  void connected();
  /// Notes that something has arrived, which restarts the silence timeout.
  void note_activity() { active_ = true; }
  /// Like `note_activity`, and also marks the link as up. For links that are up once data arrives.
  void note_sender() {
    if (status_.state != LinkStatus::State::up) connected();
    note_activity();
  }
  /// Closes, marks the gap, and tries again after the backoff, or `least_wait` if that is longer.
  void go_down(const std::string& cause, Duration least_wait = {});
  /// Goes down, unless the option `once` ends the input instead.
  void reconnect(const std::string& cause, Duration least_wait = {});
  /// Reconnects if this link has worked before, and otherwise throws the fault.
  void fail_or_reconnect(const std::string& cause, Duration least_wait = {});
  void end();

  void describe(InputInfo info);
  /// Passes events through the conditioner to the receiver.
  void deliver(std::span<const Event> events, Position first = {},
               const EventReader::Traits& traits = {});
  /// Delivers a block's new events, preceded by a gap if sequence numbers were skipped. If the
  /// block's origin carries a single symbol, pass it as `only` to limit the gap to that symbol.
  void deliver_in_sequence(const BlockLabel& label, std::span<const Event> events,
                           std::optional<Symbol> only = {});
  void mark_gap(GapCause cause, std::optional<Symbol> only = {});
  void skip_malformed(std::string_view cause);
  void count_lost(std::uint64_t events) { status_.lost += events; }
  /// Counts datagrams that the kernel dropped since the last one was read, and marks the gap.
  void count_dropped(std::uint64_t datagrams);
  void end_dropping() { status_.dropping = false; }
  void count_repeat() {
    ++status_.received;
    ++status_.repeated;
  }
  void log(std::string_view message) const;

  [[nodiscard]] bool has_seen(Symbol symbol) const {
    return symbol.index() < spell_states_.size() &&
           spell_states_[symbol.index()] != SpellState::none;
  }
  [[nodiscard]] bool described() const { return described_; }
  [[nodiscard]] const LinkSetup& setup() const { return setup_; }
  [[nodiscard]] Positions& positions() { return positions_; }
  /// Declares that the sender redelivers missed events, so a disconnect causes no gap.
  void expect_redelivery() { redelivers_ = true; }
  /// Declares that each symbol is sent separately. In a fast replay symbols then overtake each
  /// other, so one symbol's events cannot confirm another's suspect stamp.
  void expect_symbols_apart() { conditioner_.wait_only_in_real_time(); }

 private:
  enum class SpellState : std::uint8_t { none, open, interrupted };

  void screen_and_forward();
  void take_fault(const Conditioner::Fault& fault);
  void drop_suspects();
  void interrupt(GapCause cause, std::span<const Symbol> symbols);
  void count_malformed(std::string_view cause);
  void forward(std::span<const Event> events, Position first);
  void attempt();
  void watch_silence();
  void cancel_attempt();

  LinkSetup setup_;
  LinkStatus status_;
  Positions positions_;
  /// By symbol index.
  std::vector<SpellState> spell_states_;
  std::vector<Symbol> symbols_;
  Time latest_;
  Conditioner conditioner_{Conditioner::Source::live, std::bind_front(&Link::take_fault, this)};
  /// Each event's place in `batch_` is its serial number on this link. `numbered_` holds the
  /// sender's positions for the events not yet forwarded, starting with serial number
  /// `first_place_`.
  PlacedEvents batch_;
  std::vector<Position> numbered_;
  std::uint64_t first_place_ = 0;
  std::vector<Event> run_;
  /// The malformed messages since the last usable one, and when the first of them arrived.
  std::uint64_t malformed_in_a_row_ = 0;
  WallClock::time_point malformed_since_;
  asio::steady_timer timer_;
  std::minstd_rand jitter_{std::random_device{}()};
  Duration least_backoff_;
  Duration backoff_;
  WallClock::time_point started_;
  WallClock::time_point connected_at_;
  std::uint64_t attempt_ = 0;
  int silent_checks_ = 0;

  bool active_ = false;
  bool has_delivered_ = false;
  bool described_ = false;
  bool redelivers_ = false;
  bool sender_ended_ = false;
  /// Events may have been missed since an earlier run, unless a sequence number shows otherwise.
  bool resumed_ = false;
};

std::unique_ptr<EventSource> open_tcp(const LinkSetup& setup, const Address& address);
std::unique_ptr<EventSource> open_tcp_listener(const LinkSetup& setup, const Address& address);
std::unique_ptr<EventSource> open_udp(const LinkSetup& setup, const Address& address);
std::unique_ptr<EventSource> open_nats(const LinkSetup& setup, const Address& address);
bool is_exchange(std::string_view scheme);
/// The one or two links of binance://, binance-futures:// or coinbase://. `taken` gathers the
/// symbols' names, so that two markets are never mixed under one.
std::vector<std::unique_ptr<EventSource>> open_exchange(const LinkSetup& setup,
                                                        const Address& address,
                                                        std::set<std::string>& taken);

}  // namespace durcast::detail
