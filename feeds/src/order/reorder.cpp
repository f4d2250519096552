#include <algorithm>
#include <deque>

#include "order/stages.hpp"

namespace durcast::detail {
namespace {

class Reorder final : public EventReader {
 public:
  explicit Reorder(std::unique_ptr<EventReader> source) : source_(std::move(source)) {}

  [[nodiscard]] InputInfo info() const override { return source_->info(); }
  [[nodiscard]] Traits traits() const override { return source_->traits(); }
  [[nodiscard]] std::span<const std::uint64_t> places() const override { return places_; }

  bool read(std::vector<Event>& events) override {
    places_.clear();
    while (!ended_ && !is_due()) read_more();
    while (places_.size() < batch_size && !held_.empty() && (ended_ || is_due())) {
      events.push_back(held_.front().event);
      places_.push_back(held_.front().place);
      held_.pop_front();
    }
    if (places_.empty() && failure_) std::rethrow_exception(failure_);
    return !places_.empty();
  }

 private:
  /// Venues may report a trade so late.
  static constexpr std::chrono::seconds longest_delay{10};
  static constexpr std::size_t most_held = 100'000;

  struct Held {
    Event event;
    std::uint64_t place;
  };

  [[nodiscard]] bool is_due() const {
    return !held_.empty() && (!mixed_ || held_.size() > most_held ||
                              held_.front().event.time + longest_delay < latest_);
  }

  void read_more() {
    batch_.clear();
    try {
      ended_ = !source_->read(batch_);
    } catch (const std::runtime_error&) {
      failure_ = std::current_exception();
      ended_ = true;
    }
    mixed_ = source_->traits().mixes_venues;
    const auto places = source_->places();
    for (std::size_t i = 0; i < batch_.size(); ++i) {
      latest_ = batch_[i].time;
      const bool in_order = !mixed_ || held_.empty() || held_.back().event.time <= latest_;
      const auto place =
          in_order ? held_.end()
                   : std::ranges::upper_bound(held_, latest_, {},
                                              [](const Held& held) { return held.event.time; });
      held_.insert(place, {batch_[i], i < places.size() ? places[i] : 0});
    }
  }

  std::unique_ptr<EventReader> source_;
  std::vector<Event> batch_;
  std::deque<Held> held_;
  std::vector<std::uint64_t> places_;
  Time latest_;
  bool mixed_ = false;
  bool ended_ = false;
  std::exception_ptr failure_;
};

}  // namespace

std::unique_ptr<EventReader> reorder_by_stamp(std::unique_ptr<EventReader> source) {
  return std::make_unique<Reorder>(std::move(source));
}

}  // namespace durcast::detail
