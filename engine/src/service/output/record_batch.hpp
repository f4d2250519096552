#pragma once

#include <span>
#include <variant>
#include <vector>

#include <durcast/engine/engine.hpp>
#include <engine/core/forecast_lines.hpp>
#include <engine/core/other_records.hpp>
#include <feeds/source.hpp>
#include <models/blocks.hpp>
#include <models/prefetch.hpp>

namespace durcast::detail {

inline Symbol symbol_of(const OtherRecord& record) {
  return std::visit(
      [](const auto* one) {
        if constexpr (requires { one->series; }) {
          return one->series.symbol;
        } else {
          return one->symbol;
        }
      },
      record);
}

/// Records in the order in which they were made, and the events that go into the journals. Its
/// room is fixed, so adding never allocates: the caller stops once an `add` says that it is full.
class RecordBatch {
 public:
  RecordBatch() {
    events_.reserve(2048);
    segments_.reserve(256);
    others_.reserve(forecasts_.size(), 0);
  }

  // Each of these returns whether the batch is now full.
  bool add(const Forecast& forecast) {
    // The writer's core read these last, and so must give up their cache lines.
    const Forecast& coming = forecasts_[(count_ + 6) % capacity];
    Blocks::has_mixture(forecast.next) ? prefetch_to_write(&coming)
                                       : prefetch_without_mixture<true>(coming);
    Forecast& copy = forecasts_[count_++];
    copy.series = forecast.series;
    copy.time = forecast.time;
    copy.duration = forecast.duration;
    copy.pit = forecast.pit;
    copy.log_score = forecast.log_score;
    Blocks::copy(forecast.next, copy.next);
    copy.relative_move = forecast.relative_move;
    copy.warmup = forecast.warmup;
    copy.variance_scale = forecast.variance_scale;
    copy.fractional_stamps = forecast.fractional_stamps;
    return count_ == capacity;
  }
  template <class Record>
  bool add(const Record& record) {
    others_.add(count_, record);
    return others_.full();
  }
  /// Takes as many events as fit off the front of `rest`.
  bool add_events(EventBatch& rest) {
    const std::size_t count = std::min(rest.events.size(), events_.capacity() - events_.size());
    events_.insert(events_.end(), rest.events.data(), rest.events.data() + count);
    if (count > 0 && !segments_.empty() && segments_.back().count > 0 &&
        segments_.back().first.after(segments_.back().count) == rest.first) {
      segments_.back().count += count;
    } else {
      segments_.push_back({count, rest.first, rest.clock});
    }
    rest.events = rest.events.subspan(count);
    rest.first = rest.first.after(count);
    return is_full(events_) || is_full(segments_);
  }

  [[nodiscard]] bool empty() const { return records() == 0 && segments_.empty(); }
  [[nodiscard]] std::size_t records() const { return count_ + others_.all().size(); }
  void clear() {
    events_.clear();
    segments_.clear();
    count_ = 0;
    others_.clear();
  }

  /// Calls visit(EventBatch) for each run of consecutive events.
  template <class Visit>
  void visit_events(const Visit& visit) const {
    std::span<const Event> rest = events_;
    for (const auto& [count, first, clock] : segments_) {
      visit(EventBatch{rest.first(count), first, clock});
      rest = rest.subspan(count);
    }
  }

  /// Visits each run of forecasts and each other record, in order.
  template <class VisitForecasts, class VisitOther>
  void visit_records(const VisitForecasts& visit_forecasts, const VisitOther& visit_other) const {
    std::size_t done = 0;
    for (const auto& [forecasts_before, record] : others_.all()) {
      visit_forecasts(std::span(forecasts_).subspan(done, forecasts_before - done));
      visit_other(record);
      done = forecasts_before;
    }
    visit_forecasts(std::span(forecasts_).subspan(done, count_ - done));
  }

 private:
  static constexpr std::size_t capacity = 1024;

  /// So many of the events, numbered consecutively from `first`.
  struct Segment {
    std::size_t count;
    Position first;
    Time clock;
  };

  template <class T>
  static bool is_full(const std::vector<T>& list) {
    return list.size() == list.capacity();
  }

  std::vector<Event> events_;
  std::vector<Segment> segments_;
  /// The first `count_` of them are in use.
  std::vector<Forecast> forecasts_ = std::vector<Forecast>(capacity);
  std::size_t count_ = 0;
  OtherRecords others_;
};

}  // namespace durcast::detail
