#pragma once

#include <cstring>
#include <utility>

#include <durcast/engine/engine.hpp>
#include <engine/core/raw_array.hpp>
#include <models/blocks.hpp>

namespace durcast::detail {

/// Forecasts in columns, with the fields of `Forecast`.
struct Forecasts {
  /// Calls visit(column, member) for each plain member of Forecast.
  static void for_each_column(auto& self, const auto& visit) {
    visit(self.times, &Forecast::time);
    visit(self.durations, &Forecast::duration);
    visit(self.pits, &Forecast::pit);
    visit(self.log_scores, &Forecast::log_score);
    visit(self.relative_moves, &Forecast::relative_move);
    visit(self.variance_scales, &Forecast::variance_scale);
    visit(self.warmups, &Forecast::warmup);
    visit(self.fractional_stamps, &Forecast::fractional_stamps);
  }

  void reserve(std::size_t rows) {
    if (rows <= next.capacity()) return;
    const auto reserve_all = [&](auto&... columns) { (columns.reserve(rows, count), ...); };
    for_each_column(*this, [&](auto& column, auto /*member*/) { reserve_all(column); });
    reserve_all(series, labels, slots, next);
  }
  /// Adds rows for the caller to fill in, and returns the first.
  std::size_t extend(std::size_t rows) {
    reserve(count + rows);
    return std::exchange(count, count + rows);
  }

  /// The forecast must outlive the row, which has neither labels nor a slot.
  void add_row(const Forecast& forecast) {
    const std::size_t row = extend(1);
    for_each_column(*this, [&](auto& column, auto member) { column[row] = forecast.*member; });
    series[row] = &forecast.series;
    Blocks::copy(forecast.next, next[row]);
  }
  /// Prefetches what `copy_row` reads.
  void prefetch_row(std::size_t row) const {
    for_each_column(*this, [row](auto& column, auto /*member*/) { prefetch_line(&column[row]); });
    prefetch_line(&series[row]);
    prefetch(reinterpret_cast<const char*>(&next[row]),
             sizeof(Distribution) - sizeof(LatticeMixture));
  }
  void copy_row(std::size_t row, Forecast& forecast) const {
    for_each_column(*this, [&](auto& column, auto member) { forecast.*member = column[row]; });
    forecast.series = *series[row];
    Blocks::copy(next[row], forecast.next);
  }

  std::size_t count = 0;
  RawArray<const Series*> series;
  /// Points to the series' array of labels, which has one label per encoder.
  RawArray<const std::string*> labels;
  /// The forecast's position among the batch's records.
  RawArray<std::uint32_t> slots;
  RawArray<Time> times;
  RawArray<Duration> durations;
  RawArray<double> pits;
  RawArray<double> log_scores;
  RawArray<double> relative_moves;
  RawArray<VarianceScale> variance_scales;
  RawArray<bool> warmups;
  RawArray<bool> fractional_stamps;
  RawArray<Distribution> next;
};

/// Encoded forecasts: the bytes of each, one after another.
class Lines {
 public:
  struct Line {
    Time time;
    const Series* series;
    std::uint32_t begin;
    std::uint32_t end;
  };

  /// Reserves room for this many more lines and bytes, and returns where the next byte goes.
  char* reserve(std::size_t lines, std::size_t bytes) {
    lines_.reserve(count_ + lines, count_);
    bytes_.reserve(length_ + bytes + piece, length_);
    return bytes_.data() + length_;
  }
  /// Adds the line that the caller has written, from the pointer that `reserve` gave up to `end`.
  void add(Time time, const Series* series, const char* end) {
    const auto begin = std::exchange(length_, static_cast<std::uint32_t>(end - bytes_.data()));
    lines_[count_++] = {time, series, begin, length_};
  }
  /// Copies `count` lines, at least one, starting at line `first`.
  void add(const Lines& other, std::size_t first, std::size_t count) {
    const std::string_view text = other.bytes(first, count);
    text.copy(reserve(count, text.size()), text.size());
    const std::uint32_t shift = length_ - other[first].begin;
    for (const Line& line : std::span(&other[first], count))
      lines_[count_++] = {line.time, line.series, line.begin + shift, line.end + shift};
    length_ += static_cast<std::uint32_t>(text.size());
  }
  /// Copies one line, for which room must be reserved. Fixed-size pieces avoid a call to memcpy.
  void add(const Lines& other, std::size_t line) {
    const Line from = other[line];
    char* const out = bytes_.data() + length_;
    const char* const in = other.bytes_.data() + from.begin;
    add(from.time, from.series, out + (from.end - from.begin));
    for (std::size_t at = 0; at < from.end - from.begin; at += piece)
      std::memcpy(out + at, in + at, piece);
  }
  void clear() { count_ = length_ = 0; }

  [[nodiscard]] std::size_t size() const { return count_; }
  [[nodiscard]] std::size_t length() const { return length_; }
  const Line& operator[](std::size_t i) const { return lines_[i]; }
  /// The bytes of `count` lines, at least one, starting at line `first`.
  [[nodiscard]] std::string_view bytes(std::size_t first, std::size_t count = 1) const {
    return {&bytes_[lines_[first].begin], lines_[first + count - 1].end - lines_[first].begin};
  }

 private:
  static constexpr std::size_t piece = 160;

  RawArray<Line> lines_;
  RawArray<char> bytes_;
  std::uint32_t count_ = 0;
  std::uint32_t length_ = 0;
};

/// Turns forecasts into bytes. A line depends on no other, so all the shards share one encoder.
class Encoder {
 public:
  virtual ~Encoder() = default;
  /// The text that all of a series' lines share, which is made once.
  [[nodiscard]] virtual std::string label(const Series& /*series*/) const { return {}; }
  /// No line is longer than this, besides its label.
  [[nodiscard]] virtual std::size_t longest_line() const = 0;
  /// Adds a line for each forecast. `label` is this encoder's index among a series' labels.
  virtual void encode(const Forecasts& forecasts, std::size_t label, Lines& lines) const = 0;
};

using Encoders = std::vector<std::shared_ptr<const Encoder>>;

}  // namespace durcast::detail
