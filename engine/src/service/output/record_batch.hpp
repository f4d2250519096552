#pragma once

#include <span>
#include <vector>

#include <engine/core/records.hpp>
#include <feeds/source.hpp>

namespace durcast::detail {

/// Records in the order in which they were made, and the events that go into the journals. The
/// capacity is fixed, so adding never allocates: the caller stops once an `add` reports a full
/// batch.
class RecordBatch {
 public:
  explicit RecordBatch(const Encoders& encoders) : lines_(encoders.size()) {
    events_.reserve(2048);
    segments_.reserve(256);
    others_.reserve(capacity, 16 * OtherRecords::size_of<SeriesDiagnostics> +
                                  capacity * OtherRecords::size_of<HorizonForecast>);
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
    return events_.size() == events_.capacity() || segments_.size() == segments_.capacity();
  }

  [[nodiscard]] bool empty() const { return records() == 0 && segments_.empty(); }
  [[nodiscard]] std::size_t records() const { return forecasts_ + others_.all().size(); }
  [[nodiscard]] std::size_t events() const { return events_.size(); }
  [[nodiscard]] const Lines& lines(std::size_t encoder) const { return lines_[encoder]; }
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

  void visit(const auto& visit_forecasts, const auto& visit_other) const {
    visit_in_order(forecasts_, others_.all(), visit_forecasts, visit_other);
  }

 private:
  static constexpr std::size_t capacity = 1024;
  static constexpr std::size_t most_bytes = 1 << 19;

  /// A run of `count` events, numbered consecutively from `first`.
  struct Segment {
    std::size_t count;
    Position first;
    Time clock;
  };

  std::vector<Event> events_;
  std::vector<Segment> segments_;
  /// By encoder.
  std::vector<Lines> lines_;
  std::size_t longest_line_ = 1;
  std::uint32_t forecasts_ = 0;
  OtherRecords others_;
};

}  // namespace durcast::detail
