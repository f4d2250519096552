#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include <durcast/feeds/feed.hpp>
#include <durcast/feeds/live.hpp>

namespace boost::asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

// The common interface of inputs: files, pipes and sockets are sources, which deliver batches of
// events to a receiver.

namespace durcast::detail {

using WallClock = std::chrono::steady_clock;

/// A position in one sender's event sequence. `origin` identifies the sender; 0 means no position.
struct Position {
  std::uint64_t origin = 0;
  std::uint64_t sequence = 0;

  [[nodiscard]] Position after(std::size_t events) const {
    return origin == 0 ? Position{} : Position{origin, sequence + events};
  }
  friend bool operator==(Position, Position) = default;
};

/// The next sequence number of each origin.
class Positions {
 public:
  void set(Position position) {
    // Origins are never removed singly, so the map is cleared at this size. Clearing costs one gap.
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

struct EventBatch {
  std::span<const Event> events;
  /// The events are numbered consecutively from here. A batch without events still sets the
  /// position.
  Position first;
  /// A watermark: no later batch has an event before this time. Time{} promises nothing.
  Time clock;
  /// The source checks `ready` and can wait, so no event of this batch may be dropped.
  bool blocking = false;
};

/// The number of trades and quotes.
inline std::uint64_t count_ticks(std::span<const Event> events) {
  return std::ranges::count_if(events, &Event::is_tick);
}

/// The union of the kinds of data in `inputs`, with `zone` as its time zone.
InputInfo combined(std::span<const InputInfo> inputs, const std::string& zone);

/// Takes what sources deliver, on the event loop's thread.
class EventReceiver {
 public:
  virtual ~EventReceiver() = default;

  /// Called once with a live input's contents, before its first events.
  virtual void describe(const InputInfo& /*info*/) {}
  virtual void receive(const EventBatch& batch) = 0;
  /// While this is false, blocking sources wait.
  virtual bool ready() { return true; }
  /// A blocking source has nothing more for now.
  virtual void idle() {}
  /// A remote sender's clock, in event time. Events before it may still be on their way.
  virtual void see_clock(Time /*time*/) {}
  virtual void input_ended() = 0;
  virtual void log(std::string_view /*message*/) {}
};

/// Where an earlier run stopped.
struct ResumePoint {
  Positions positions;
  /// The symbols that may have had open spells.
  std::vector<Symbol> symbols;
  /// The earlier run read its inputs to the end, so nothing was missed.
  bool finished = false;
  /// An upper bound on the timestamps that the earlier run read.
  Time latest = Time::max();
  /// Every symbol that the earlier run read, used or not.
  std::vector<Symbol> seen;
};

/// One input on an event loop. A fault that retrying cannot mend is thrown from the loop.
class EventSource {
 public:
  virtual ~EventSource() = default;

  virtual void start(const ResumePoint& resume) = 0;
  /// Called after the event loop has ended, so that the source can count the events it still holds.
  virtual void stop() {}
  [[nodiscard]] virtual const LinkStatus& status() = 0;
};

/// The self-reconnecting links behind these addresses, not yet started. `tables` is for text over
/// TCP. The options and the receiver must outlive them, and the context must not run once they are
/// destroyed. Throws std::invalid_argument.
std::vector<std::unique_ptr<EventSource>> open_live_sources(boost::asio::io_context& context,
                                                            std::span<const std::string> addresses,
                                                            const LiveOptions& options,
                                                            const FeedOptions& tables,
                                                            EventReceiver& receiver);

}  // namespace durcast::detail
