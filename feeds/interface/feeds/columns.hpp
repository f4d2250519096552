#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// What a typed column's values mean, and so where a ColumnValues keeps them.
enum class ColumnType : std::uint8_t {
  // In `integers`, or in `wide` if they need more than 64 bits.
  boolean,
  /// A count of 10^-scale, so a whole number where the scale is 0.
  decimal,
  /// The 64 bits have no sign.
  unsigned_decimal,
  /// Counts of 10^-scale seconds: since 1970 in UTC, since 1970 by a clock of no stated zone, and
  /// since midnight.
  instant,
  clock_time,
  time_of_day,
  /// Days since 1970.
  date,
  // In `reals`. Each stands for the shortest decimal that gives it at its own precision.
  float32,
  float64,
  // In `texts`.
  text,
  /// It has no values that can be read.
  unreadable
};

struct ColumnSpec {
  std::string name;
  ColumnType type = ColumnType::text;
  int scale = 0;
  /// Of an unreadable column: the feature that it needs.
  std::string missing_feature;
  /// Of stamps: the zone in which their owner shows them, or empty.
  std::string zone;
};

/// One column of a batch of rows. Each row has a place, even if it is null.
struct ColumnValues {
  /// Zero for each null. Empty if there is none.
  std::span<const std::uint8_t> present;
  std::span<const std::int64_t> integers;
  std::span<const Int128> wide;
  std::span<const double> reals;
  std::span<const std::string_view> texts;
  /// Eight bytes can be read after each text, which saves copying it.
  bool padded = false;

  [[nodiscard]] bool is_null(std::size_t row) const {
    return !present.empty() && present[row] == 0;
  }
};

/// A table of typed columns, such as a Parquet file or a data frame, read a batch of rows at a
/// time. Faults throw std::runtime_error with the cause alone.
class ColumnSource {
 public:
  /// Few enough that a batch stays in the processor's first cache.
  static constexpr std::size_t batch_rows = 512;

  virtual ~ColumnSource() = default;
  /// What `inspect` calls it.
  [[nodiscard]] virtual std::string_view format() const = 0;
  [[nodiscard]] virtual const std::vector<ColumnSpec>& columns() const = 0;
  /// Moves to the next rows and returns their number, at most `batch_rows`; 0 is the end. It sets
  /// `values[i]`, until the next call, for each i in `wanted`. A later call may want fewer columns,
  /// but no others.
  virtual std::size_t read(std::span<const std::size_t> wanted, std::span<ColumnValues> values) = 0;
};

}  // namespace durcast::detail
