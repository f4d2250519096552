#pragma once

#include <span>
#include <tuple>
#include <variant>
#include <vector>

#include <durcast/engine/engine.hpp>
#include <feeds/source.hpp>

namespace durcast::detail {

/// A record other than a forecast. An Event is a gap.
using OtherRecord = std::variant<const SeriesDiagnostics*, const Event*, const Alarm*,
                                 const Waiting*, const HorizonForecast*>;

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
    forecasts_.reserve(1024);
    others_.reserve(1024);
    list_of<SeriesDiagnostics>().reserve(16);
    list_of<Event>().reserve(128);
    list_of<Alarm>().reserve(128);
    list_of<Waiting>().reserve(128);
    list_of<HorizonForecast>().reserve(1024);
  }

  // Each of these returns whether the batch is now full.
  bool add(const Forecast& forecast) {
    forecasts_.push_back(forecast);
    return is_full(forecasts_);
  }
  template <class Record>
  bool add(const Record& record) {
    others_.push_back({forecasts_.size(), &list_of<Record>().emplace_back(record)});
    return is_full(others_) || is_full(list_of<Record>());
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

  [[nodiscard]] bool empty() const {
    return forecasts_.empty() && others_.empty() && segments_.empty();
  }
  void clear() {
    events_.clear();
    segments_.clear();
    forecasts_.clear();
    others_.clear();
    std::apply([](auto&... lists) { (lists.clear(), ...); }, lists_);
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
    for (const auto& [forecasts_before, record] : others_) {
      visit_forecasts(std::span(forecasts_).subspan(done, forecasts_before - done));
      visit_other(record);
      done = forecasts_before;
    }
    visit_forecasts(std::span(forecasts_).subspan(done));
  }

 private:
  struct PlacedRecord {
    std::size_t forecasts_before;
    OtherRecord record;
  };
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

  template <class Record>
  std::vector<Record>& list_of() {
    return std::get<std::vector<Record>>(lists_);
  }

  std::vector<Event> events_;
  std::vector<Segment> segments_;
  std::vector<Forecast> forecasts_;
  std::vector<PlacedRecord> others_;
  /// What `others_` points to.
  std::tuple<std::vector<SeriesDiagnostics>, std::vector<Event>, std::vector<Alarm>,
             std::vector<Waiting>, std::vector<HorizonForecast>>
      lists_;
};

}  // namespace durcast::detail
