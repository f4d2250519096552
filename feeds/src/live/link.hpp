#pragma once

#include <random>

#include <feeds/address.hpp>
#include <feeds/source.hpp>

#include "live/asio.hpp"

namespace durcast::detail {

struct LinkSetup {
  asio::io_context& context;
  const LiveOptions& options;
  Receiver& receiver;
};

/// What every transport shares: reconnecting with backoff, noticing silence, counting, and marking
/// each loss with a gap for the symbols that it touches.
class Link : public LiveInput {
 public:
  void start(const Positions& positions, std::span<const Symbol> symbols) final;
  [[nodiscard]] const LinkStatus& status() const final { return status_; }

 protected:
  Link(const LinkSetup& setup, std::string name, Duration least_backoff);

  /// Begins an attempt, which leads to `connected` or `broken`.
  virtual void connect() = 0;
  /// Lets go of the connection, or the attempt at one.
  virtual void close() = 0;
  /// Half of the silence that is allowed has passed.
  virtual void probe() {}
  /// False if it only listens, and so waits for its sender without limit.
  [[nodiscard]] virtual bool dials() const { return true; }

  /// A handler that is dropped if its attempt has been given up by then.
  template <class Handler>
  auto if_current(Handler handler) {
    return [this, attempt = attempt_, handler = std::move(handler)](auto&&... results) mutable {
      if (attempt == attempt_) handler(std::forward<decltype(results)>(results)...);
    };
  }

  void connected();
  /// The other end is alive.
  void heard() { heard_ = true; }
  /// Closes, marks the gap, and tries again after the backoff, or `least_wait` if that is longer.
  void broken(const std::string& cause, Duration least_wait = {});
  /// The same, but the fault is thrown unless this link has worked before.
  void refused(const std::string& cause, Duration least_wait = {});
  void end();

  void describe(InputInfo info);
  void deliver(std::span<const Event> events, Position first = {});
  /// Delivers what is new in a block, after a gap if any before it are missing. `only` is the one
  /// symbol that its origin carries, if it is so.
  void deliver_in_sequence(const BlockLabel& label, std::span<const Event> events,
                           std::optional<Symbol> only = {});
  void mark_gap(GapCause cause, std::optional<Symbol> only = {});
  void skip_malformed(std::string_view cause);
  void count_lost(std::uint64_t events) { status_.lost += events; }
  void log(std::string_view message) const;

  [[nodiscard]] bool has_had(Symbol symbol) const {
    return symbol.index() < open_.size() && open_[symbol.index()] != Spells::none;
  }
  [[nodiscard]] bool described() const { return described_; }
  [[nodiscard]] const LinkSetup& setup() const { return setup_; }
  [[nodiscard]] Positions& positions() { return positions_; }
  /// The sender keeps what is missed, so a break is no loss.
  void expect_redelivery() { redelivers_ = true; }

 private:
  enum class Spells : std::uint8_t { none, open, interrupted };

  bool strays(const Event& event, Time before);
  void pass_on(std::span<const Event> events, Position first);
  void attempt();
  void watch_silence();
  void give_up_attempt();

  LinkSetup setup_;
  LinkStatus status_;
  Positions positions_;
  /// By symbol index.
  std::vector<Spells> open_;
  std::vector<Symbol> symbols_;
  Time latest_;
  asio::steady_timer timer_;
  std::minstd_rand jitter_{std::random_device{}()};
  Duration least_backoff_;
  Duration backoff_;
  WallClock::time_point started_;
  WallClock::time_point connected_at_;
  std::uint64_t attempt_ = 0;
  int silent_checks_ = 0;
  int strays_in_a_row_ = 0;
  bool heard_ = false;
  bool worked_ = false;
  bool described_ = false;
  bool redelivers_ = false;
  bool sender_ended_ = false;
  /// Events may have been missed since an earlier run, unless a sequence number shows otherwise.
  bool resumed_ = false;
};

std::unique_ptr<LiveInput> open_tcp(const LinkSetup& setup, const Address& address);
std::unique_ptr<LiveInput> open_udp(const LinkSetup& setup, const Address& address);
std::unique_ptr<LiveInput> open_nats(const LinkSetup& setup, const Address& address);

}  // namespace durcast::detail
