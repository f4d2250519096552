#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "wire/block.hpp"

namespace boost::asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

namespace durcast::detail {

using WallClock = std::chrono::steady_clock;

/// The next sequence number of each origin.
class Positions {
 public:
  void set(Position position) {
    // Origins are never retired, so that is left to this limit. Passing it costs one gap.
    constexpr std::size_t most = std::size_t{1} << 21;
    if (next_.size() > most) next_.clear();
    if (position.origin != 0) next_[position.origin] = position.sequence;
  }
  [[nodiscard]] std::optional<std::uint64_t> of(std::uint64_t origin) const {
    const auto found = next_.find(origin);
    return found == next_.end() ? std::nullopt : std::optional(found->second);
  }
  [[nodiscard]] const auto& all() const { return next_; }

 private:
  std::unordered_map<std::uint64_t, std::uint64_t> next_;
};

struct LiveOptions {
  /// For the tables that come over TCP.
  FeedOptions tables;
  /// A link that sends nothing for so long is taken for dead; zero is never.
  Duration silence = std::chrono::seconds{30};
  /// The input ends with its sender's data or with its link, and does not connect again.
  bool once = false;
  /// The certificates to trust in place of the system's.
  std::string ca_file;
  bool jetstream = false;
  /// Of the symbols on NATS, this one takes share number `share` (from 0) of `shares`.
  std::size_t share = 0;
  std::size_t shares = 1;
};

struct LinkStatus {
  enum class State : std::uint8_t { connecting, up, down, ended };

  std::string name;
  State state = State::connecting;
  /// Why it is down.
  std::string fault;
  /// Trades and quotes, and one for each malformed message.
  std::uint64_t received = 0;
  /// Of those, the ones that went no further. Repeats include what came after its turn.
  std::uint64_t malformed = 0;
  std::uint64_t repeated = 0;
  /// Events that sequence numbers or ids show never came.
  std::uint64_t lost = 0;
  std::uint64_t disconnects = 0;
};
std::string_view to_string(LinkStatus::State state);

/// Takes what live inputs deliver, on the loop's thread.
class Receiver {
 public:
  virtual ~Receiver() = default;
  /// What an input holds, before its first events.
  virtual void describe(const InputInfo& info) = 0;
  /// Events that are numbered in a row from `first`, if that has an origin. With no events, the
  /// position is to be kept all the same. It must not wait.
  virtual void receive(std::span<const Event> events, Position first, bool patient) = 0;
  /// A patient input is one that can wait. It asks this first, and nothing of its is dropped.
  virtual bool ready() = 0;
  /// The sender's clock, in event time.
  virtual void see_clock(Time /*time*/) {}
  virtual void input_ended() = 0;
  virtual void log(std::string_view message) = 0;
};

/// One connection that keeps itself up. A fault that retrying cannot mend is thrown from the loop.
class LiveInput {
 public:
  virtual ~LiveInput() = default;
  /// Goes on from where an earlier run stopped, which had open spells for these symbols.
  virtual void start(const Positions& positions, std::span<const Symbol> symbols) = 0;
  [[nodiscard]] virtual const LinkStatus& status() const = 0;
};

/// The links behind these addresses, not yet started. The context must not run once they are
/// destroyed. Throws std::invalid_argument.
std::vector<std::unique_ptr<LiveInput>> open_live_inputs(boost::asio::io_context& context,
                                                         std::span<const std::string> addresses,
                                                         const LiveOptions& options,
                                                         Receiver& receiver);

}  // namespace durcast::detail
