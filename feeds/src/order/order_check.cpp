#include <fmt/format.h>

#include <feeds/slot.hpp>

#include "order/stages.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

/// A step forward of less than this is never questioned.
constexpr Duration jump = 1min;
constexpr std::size_t witnesses = 64;

class OrderCheck final : public EventReader {
 public:
  OrderCheck(std::unique_ptr<EventReader> source, bool look_ahead, ReadControl& control)
      : source_(std::move(source)), look_ahead_(look_ahead), control_(control) {}

  [[nodiscard]] InputInfo info() const override { return source_->info(); }
  [[nodiscard]] std::span<const std::uint64_t> places() const override { return places_; }

  bool read(std::vector<Event>& events) override {
    events = ahead_;
    places_ = places_ahead_;
    while (!ended_ && events.size() <= (look_ahead_ ? witnesses : 0)) read_more(events);
    if (events.empty()) {
      if (failure_) std::rethrow_exception(failure_);
      check_share();
      return false;
    }
    // The last few stay behind, to be judged once the rows after them are known.
    const std::size_t count = events.size() - (look_ahead_ && !ended_ ? witnesses : 0);
    ahead_.assign(events.begin() + static_cast<std::ptrdiff_t>(count), events.end());
    places_ahead_.assign(places_.begin() + static_cast<std::ptrdiff_t>(count), places_.end());
    judge(events, count);
    return true;
  }

 private:
  struct Latest {
    std::array<Time, 2> of_kind = {Time::min(), Time::min()};
  };

  void read_more(std::vector<Event>& events) {
    const std::size_t before = events.size();
    try {
      ended_ = !source_->read(events);
    } catch (...) {
      failure_ = std::current_exception();
      ended_ = true;
    }
    const auto places = source_->places().first(events.size() - before);
    places_.resize(before);
    places_.insert(places_.end(), places.begin(), places.end());
  }

  /// Keeps those of the first `count` that do not stray.
  void judge(std::vector<Event>& events, std::size_t count) {
    std::size_t kept = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const Event& event = events[i];
      if (event.kind != EventKind::gap) [[likely]] {
        Time& latest =
            slot(latest_, event.symbol.index()).of_kind[event.kind == EventKind::trade ? 0 : 1];
        if (event.time > previous_time_ + jump && look_ahead_ &&
            strays(event, latest, std::span(events).subspan(i + 1))) [[unlikely]] {
          leave_out(event, places_[i]);
          continue;
        }
        if (event.time >= latest) [[likely]] {
          latest = event.time;
        } else if (lapses_++ == 0) {
          first_lapse_ = fmt::format("{}: {} comes after {}", place(places_[i]),
                                     to_string(event.time), to_string(latest));
        }
        previous_time_ = event.time;
        previous_symbol_ = event.symbol;
      }
      if (kept != i) [[unlikely]] {
        events[kept] = event;
        places_[kept] = places_[i];
      }
      ++kept;
    }
    events_ += count;
    events.resize(kept);
    places_.resize(kept);
  }

  /// Whether the rows after it carry on from where the rows before it were.
  [[nodiscard]] bool strays(const Event& event, Time latest, std::span<const Event> later) const {
    int in_step = 0;
    int own_ahead = 0;
    int own_behind = 0;
    int far_behind = 0;
    for (const Event& next : later.first(std::min(later.size(), witnesses))) {
      const bool own = next.symbol == event.symbol && next.kind == event.kind;
      if (next.time >= event.time - jump) {
        own_ahead += own ? 1 : 0;
        if (++in_step == 8) break;
      } else {
        own_behind += own && next.time >= latest ? 1 : 0;
        far_behind += next.time < event.time - 24h && next.time >= previous_time_ - jump ? 1 : 0;
      }
    }
    if (own_behind > std::max(own_ahead, 1)) return true;
    // Among many symbols, its own may not come again soon. Sorted by symbol, it would follow its
    // own.
    const bool interleaved =
        event.symbol != previous_symbol_ ||
        (later.size() > 4 && later[2].symbol != later[4].symbol && later[2].symbol != event.symbol);
    return own_ahead == 0 && latest != Time::min() &&
           (interleaved ? far_behind >= 4 : own_behind > 0 && far_behind > 0);
  }

  [[nodiscard]] std::string place(std::uint64_t number) const {
    return fmt::format("{}, {} {}", source_->info().name, source_->traits().unit, number);
  }

  void leave_out(const Event& event, std::uint64_t number) {
    if (std::exchange(last_stray_, number) == number) return;
    const std::string cause = to_string(event.time) + " is later than the rows after it";
    control_.leave_out("stamped far ahead of the rows around",
                       strays_ == 0 ? place(number) + ": " + cause : "");
    // One is forgiven in a file of any length.
    if (strays_++ > 0 && lapses_++ == 0) first_lapse_ = place(number) + ": " + cause;
  }

  void check_share() const {
    if (lapses_ * 100 <= events_) return;
    throw std::runtime_error(
        fmt::format("{}. In all {} of {} events ({:.1f}%) are out of order, and the limit is 1%; "
                    "--sort puts them in order",
                    first_lapse_, lapses_, events_,
                    100.0 * static_cast<double>(lapses_) / static_cast<double>(events_)));
  }

  std::unique_ptr<EventReader> source_;
  bool look_ahead_;
  ReadControl& control_;

  std::vector<Event> ahead_;
  std::vector<std::uint64_t> places_ahead_;
  std::vector<std::uint64_t> places_;
  bool ended_ = false;
  std::exception_ptr failure_;
  /// By symbol index.
  std::vector<Latest> latest_;
  Time previous_time_ = Time::min() + jump;
  Symbol previous_symbol_;
  std::uint64_t events_ = 0;
  std::uint64_t lapses_ = 0;
  std::uint64_t strays_ = 0;
  std::uint64_t last_stray_ = 0;
  std::string first_lapse_;
};

}  // namespace

std::unique_ptr<EventReader> check_order(std::unique_ptr<EventReader> source, bool look_ahead,
                                         ReadControl& control) {
  return std::make_unique<OrderCheck>(std::move(source), look_ahead, control);
}

}  // namespace durcast::detail
