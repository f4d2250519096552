#pragma once

#include <span>
#include <variant>
#include <vector>

#include <engine/core/records.hpp>
#include <feeds/source.hpp>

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
    others_.reserve<SeriesDiagnostics>(16);
    others_.reserve<Event>(capacity / 8);
    others_.reserve<Alarm>(capacity / 8);
    others_.reserve<Waiting>(capacity / 8);
    others_.reserve<HorizonForecast>(capacity);
  }
  /// For the lines of these encoders.
  void make_room(std::span<const std::unique_ptr<Encoder>> encoders) {
    lines_.resize(encoders.size());
    for (const auto& encoder : encoders)
      longest_line_ = std::max(longest_line_, encoder->longest_line());
    for (Lines& lines : lines_) lines.reserve(capacity, 2 * most_bytes);
  }

  // Each of these returns whether the batch is now full.
  /// Takes as many of the forecasts from `first` to `end` as fit, and moves `first` past them.
  bool add_forecasts(const MergedRecords& records, std::size_t& first, std::size_t end) {
    const std::size_t count =
        std::min({end - first, capacity - forecasts_, most_bytes / longest_line_});
    for (std::size_t i = 0; i < lines_.size(); ++i) lines_[i].add(records.lines[i], first, count);
    first += count;
    forecasts_ += static_cast<std::uint32_t>(count);
    return forecasts_ == capacity || std::ranges::any_of(lines_, [](const Lines& lines) {
             return lines.length() >= most_bytes;
           });
  }
  bool add(const OtherRecord& other) {
    std::visit([this](const auto* record) { others_.add({forecasts_}, *record); }, other);
    return !others_.has_room();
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
  [[nodiscard]] std::size_t records() const { return forecasts_ + others_.size(); }
  void clear() {
    events_.clear();
    segments_.clear();
    forecasts_ = 0;
    for (Lines& lines : lines_) lines.clear();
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

  /// Visits the records in order: visit_lines(lines, first, count) for each stretch of forecasts,
  /// as the encoder in this place wrote them, and visit_other(record).
  template <class VisitLines, class VisitOther>
  void visit_records(std::size_t encoder, const VisitLines& visit_lines,
                     const VisitOther& visit_other) const {
    std::size_t done = 0;
    for (std::size_t i = 0; i <= others_.size(); ++i) {
      const std::size_t before = i < others_.size() ? others_.place(i).slot : forecasts_;
      if (before > done) visit_lines(lines_[encoder], done, before - done);
      if (i < others_.size()) visit_other(others_[i]);
      done = before;
    }
  }
  template <class Visit>
  void visit_others(const Visit& visit) const {
    for (std::size_t i = 0; i < others_.size(); ++i) visit(others_[i]);
  }

 private:
  static constexpr std::size_t capacity = 1024;
  static constexpr std::size_t most_bytes = 1 << 19;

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
  /// By encoder.
  std::vector<Lines> lines_;
  std::size_t longest_line_ = 1;
  std::uint32_t forecasts_ = 0;
  OtherRecords others_;
};

}  // namespace durcast::detail
