#include <fmt/format.h>

#include "order/stages.hpp"
#include "order/stamp_check.hpp"

namespace durcast::detail {
namespace {

class OrderCheck final : public EventReader {
 public:
  OrderCheck(std::unique_ptr<EventReader> source, bool look_ahead, ReadControl& control)
      : source_(std::move(source)), look_ahead_(look_ahead), control_(control) {}

  [[nodiscard]] InputInfo info() const override { return source_->info(); }
  [[nodiscard]] std::span<const std::uint64_t> places() const override { return places_; }

  bool read(std::vector<Event>& events) override {
    events = ahead_;
    places_ = places_ahead_;
    while (!ended_ && events.size() <= (look_ahead_ ? StampCheck::look_ahead : ahead_.size()))
      read_more(events);
    if (!look_ahead_) stamps_.note_arrival(std::chrono::system_clock::now());
    if (ended_) stamps_.stop_waiting();
    if (events.empty()) {
      if (failure_) std::rethrow_exception(failure_);
      check_share();
      return false;
    }
    // The last few events are held back, to be judged once the rows after them are known.
    judge(events, events.size() - (look_ahead_ && !ended_ ? StampCheck::look_ahead : 0));
    return true;
  }

 private:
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

  /// Keeps those of the first `count` events that are not stray, and counts the late ones. The rest
  /// wait for more.
  void judge(std::vector<Event>& events, std::size_t count) {
    std::size_t kept = stamps_.pass_if_sorted(events, count) ? count : 0;
    for (std::size_t i = kept; i < count; ++i) {
      const Event& event = events[i];
      const StampOrder order = stamps_.judge(event, std::span(events).subspan(i + 1));
      if (order == StampOrder::unsettled) [[unlikely]] {
        count = i;
        break;
      }
      if (order == StampOrder::stray) [[unlikely]] {
        leave_out(event, places_[i]);
        continue;
      }
      if (order == StampOrder::late && out_of_order_++ == 0) [[unlikely]] {
        first_fault_ = fmt::format("{}: {} comes after {}", place(places_[i]),
                                   to_string(event.time), to_string(stamps_.latest_like(event)));
      }
      if (kept != i) [[unlikely]] {
        events[kept] = event;
        places_[kept] = places_[i];
      }
      ++kept;
    }
    ahead_.assign(events.begin() + static_cast<std::ptrdiff_t>(count), events.end());
    places_ahead_.assign(places_.begin() + static_cast<std::ptrdiff_t>(count), places_.end());
    events_ += count;
    events.resize(kept);
    places_.resize(kept);
  }

  [[nodiscard]] std::string place(std::uint64_t number) const {
    return fmt::format("{}, {} {}", source_->info().name, source_->traits().unit, number);
  }

  void leave_out(const Event& event, std::uint64_t number) {
    if (std::exchange(last_stray_, number) == number) return;
    const std::string cause = to_string(event.time) + " is later than the rows after it";
    control_.leave_out("stamped far ahead of the rows around",
                       strays_ == 0 ? place(number) + ": " + cause : "");
    // The first stray does not count as out of order, so that it cannot fail a short file.
    if (strays_++ > 0 && out_of_order_++ == 0) first_fault_ = place(number) + ": " + cause;
  }

  void check_share() const {
    if (out_of_order_ * 100 <= events_) return;
    throw std::runtime_error(
        fmt::format("{}. In all {} of {} events ({:.1f}%) are out of order, and the limit is 1%; "
                    "--sort puts them in order",
                    first_fault_, out_of_order_, events_,
                    100.0 * static_cast<double>(out_of_order_) / static_cast<double>(events_)));
  }

  std::unique_ptr<EventReader> source_;
  bool look_ahead_;
  ReadControl& control_;

  std::vector<Event> ahead_;
  std::vector<std::uint64_t> places_ahead_;
  std::vector<std::uint64_t> places_;
  bool ended_ = false;
  std::exception_ptr failure_;
  StampCheck stamps_;
  std::uint64_t events_ = 0;
  std::uint64_t out_of_order_ = 0;
  std::uint64_t strays_ = 0;
  std::uint64_t last_stray_ = 0;
  std::string first_fault_;
};

}  // namespace

std::unique_ptr<EventReader> check_order(std::unique_ptr<EventReader> source, bool look_ahead,
                                         ReadControl& control) {
  return std::make_unique<OrderCheck>(std::move(source), look_ahead, control);
}

}  // namespace durcast::detail
