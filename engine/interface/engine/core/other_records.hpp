#pragma once

#include <span>
#include <utility>
#include <variant>
#include <vector>

#include <durcast/engine/engine.hpp>
#include <engine/core/raw_array.hpp>

namespace durcast::detail {

/// A record other than a forecast. An Event is a gap.
using OtherRecord = std::variant<const SeriesDiagnostics*, const Event*, const Alarm*,
                                 const Waiting*, const HorizonForecast*, const HorizonDiagnostics*>;

/// The field for a quantile: q05 for 0.05, q975 for 0.975.
std::string quantile_name(double level);

/// Empty for the horizon `until_close`.
inline std::optional<double> horizon_seconds(Duration horizon) {
  return horizon == until_close ? std::nullopt : std::optional(to_seconds(horizon));
}

/// Calls field(name, value) for each field that follows the time and the symbol, in every format,
/// and then quantile(target, level, value) for each quantile.
void for_each_field(const HorizonForecast& forecast, std::span<const double> levels,
                    const auto& field, const auto& quantile) {
  field("horizon", horizon_seconds(forecast.horizon));
  field("volatility", forecast.volatility);
  field("trades", forecast.trades);
  field("volume", forecast.volume);
  field("warmup", forecast.warmup);
  field("until", forecast.until == Time::min() ? std::nullopt : std::optional(forecast.until));
  for (const auto& [target, member] : horizon_targets) {
    const std::optional<HorizonDistribution>& law = forecast.distributions.*member;
    for (const double level : levels)
      quantile(target, level, law ? std::optional(law->quantile(level)) : std::nullopt);
  }
}

/// Where a record goes among the forecasts. Records are written in the order of their places.
struct Place {
  /// Orders records that have the same slot and due time.
  enum class Rank : std::uint8_t {
    alarm_or_gap,
    diagnostics,
    feed_back,
    symbol_back,
    symbol_silent,
    waiting,
    horizon,
    feed_silent
  };

  /// The record comes before the forecast in this slot.
  std::uint32_t slot = 0;
  /// When a timer's record fell due. Other records result from the previous slot, and so sort
  /// first.
  Time due = Time::min();
  Rank rank = Rank::alarm_or_gap;
  /// The index of the record's series, or its symbol's order of appearance.
  std::uint32_t order = 0;
  /// Set by the merge, so that otherwise equal records stay in the order in which they were made.
  std::uint32_t number = 0;

  friend auto operator<=>(const Place&, const Place&) = default;
};

struct PlacedRecord {
  Place place;
  OtherRecord record;
};

/// Calls visit_forecasts(first, count) for each stretch of consecutive forecasts, and
/// visit_other(record) in between. Each other record's slot is the number of forecasts before it.
void visit_in_order(std::size_t forecasts, std::span<const PlacedRecord> others,
                    const auto& visit_forecasts, const auto& visit_other) {
  std::size_t done = 0;
  for (const auto& [place, record] : others) {
    if (place.slot > done) visit_forecasts(done, place.slot - done);
    visit_other(record);
    done = place.slot;
  }
  if (done < forecasts) visit_forecasts(done, forecasts - done);
}

/// Stores copies of records other than forecasts. Their addresses are stable until `clear`.
class OtherRecords {
 public:
  /// Each record takes whole cache lines, which aligns the next.
  template <class Record>
  static constexpr std::size_t size_of =
      (sizeof(Record) + cache_line - 1) / cache_line * cache_line;

  void reserve(std::size_t count, std::size_t bytes) {
    placed_.reserve(count);
    if (bytes <= memory_.capacity()) return;
    if (std::exchange(used_, 0) > 0) outgrown_.push_back(std::exchange(memory_, {}));
    memory_.reserve(bytes, 0);
  }
  /// Whether one more of the largest kind would need no allocation.
  [[nodiscard]] bool has_room() const {
    return placed_.size() < placed_.capacity() &&
           used_ + size_of<SeriesDiagnostics> <= memory_.capacity();
  }

  template <class Record>
  void add(const Place& place, const Record& record) {
    static_assert(std::is_trivially_destructible_v<Record> &&
                  sizeof(Record) <= sizeof(SeriesDiagnostics));
    if (used_ + size_of<Record> > memory_.capacity()) reserve(0, 2 * used_ + size_of<Record>);
    placed_.push_back({place, new (&memory_[used_]) Record(record)});
    used_ += size_of<Record>;
  }
  void clear() {
    placed_.clear();
    outgrown_.clear();
    used_ = 0;
  }
  [[nodiscard]] std::span<const PlacedRecord> all() const { return placed_; }

 private:
  std::vector<PlacedRecord> placed_;
  RawArray<std::byte> memory_;
  std::size_t used_ = 0;
  /// Earlier memory that still holds records.
  std::vector<RawArray<std::byte>> outgrown_;
};

}  // namespace durcast::detail
