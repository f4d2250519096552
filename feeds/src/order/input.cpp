#include "order/input.hpp"

#include <algorithm>
#include <deque>

#include "order/order_check.hpp"

namespace durcast::detail {
namespace {

class ScreenedInput {
 public:
  ScreenedInput(std::unique_ptr<EventReader> reader, Input& input, Conditioner::Source source,
                const Zone& zone, bool pooled, ReadControl& control)
      : reader_(std::move(reader)),
        input_(input),
        reorders_(source == Conditioner::Source::file),
        check_(input, zone, control),
        conditioner_(
            source, [this](const Conditioner::Fault& fault) { check_.take(fault); }, pooled) {}

  bool read(PlacedEvents& batch) {
    batch = conditioner_.held();
    const std::size_t first = batch.events.size();
    bool more = false;
    try {
      more = reader_->read(batch.events);
    } catch (...) {
      input_.failure = std::current_exception();
    }
    const auto places = reader_->places();
    batch.places.insert(batch.places.end(), places.begin(), places.end());
    batch.places.resize(batch.events.size());
    input_.traits = reader_->traits();
    if (reorders_ && input_.traits.mixes_venues) reorder(batch, first, more);
    if (!more) conditioner_.end();
    conditioner_.use(input_.traits);
    check_.begin(batch);
    conditioner_.screen(batch);
    return check_.finish(batch, more);
  }

 private:
  /// A reorder buffer: takes the events from `first` on, and emits those that are due in stamp
  /// order.
  void reorder(PlacedEvents& batch, std::size_t first, bool more) {
    // Venues may report a trade this late. The count bounds the memory on a busy market.
    constexpr std::chrono::seconds longest_delay{10};
    constexpr std::size_t most_waiting = 100'000;
    const auto time_of = [](const Waiting& one) { return one.event.time; };
    for (std::size_t i = first; i < batch.events.size(); ++i) {
      latest_ = batch.events[i].time;
      const bool in_order = waiting_.empty() || time_of(waiting_.back()) <= latest_;
      waiting_.insert(
          in_order ? waiting_.end() : std::ranges::upper_bound(waiting_, latest_, {}, time_of),
          {batch.events[i], batch.places[i]});
    }
    batch.resize(first);
    for (; !waiting_.empty() && (!more || waiting_.size() > most_waiting ||
                                 time_of(waiting_.front()) + longest_delay < latest_);
         waiting_.pop_front()) {
      batch.events.push_back(waiting_.front().event);
      batch.places.push_back(waiting_.front().place);
    }
  }

  struct Waiting {
    Event event;
    std::uint64_t place;
  };

  std::unique_ptr<EventReader> reader_;
  Input& input_;
  bool reorders_;
  std::deque<Waiting> waiting_;
  Time latest_;
  OrderCheck check_;
  Conditioner conditioner_;
};

}  // namespace

EventStream screened(std::unique_ptr<EventReader> reader, Input& input, Conditioner::Source source,
                     const Zone& zone, bool pooled, ReadControl& control) {
  return std::bind_front(
      &ScreenedInput::read,
      std::make_shared<ScreenedInput>(std::move(reader), input, source, zone, pooled, control));
}

}  // namespace durcast::detail
