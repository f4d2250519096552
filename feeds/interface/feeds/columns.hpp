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
  /// Like `decimal`, but the 64-bit value is unsigned.
  unsigned_decimal,
  /// Counts of 10^-scale seconds: since 1970 in UTC, since 1970 by a clock of no stated zone, and
  /// since midnight.
  instant,
  clock_time,
  time_of_day,
  /// Days since 1970.
  date,
  // In `reals`. Each float stands for the shortest decimal that round-trips at its precision.
  float32,
  float64,
  // In `texts`.
  text,
  /// The column uses an unsupported feature, so it has no values.
  unreadable
};

struct ColumnSpec {
  std::string name;
  ColumnType type = ColumnType::text;
  int scale = 0;
  /// For an unreadable column: the unsupported feature that it uses.
  std::string missing_feature;
  /// For timestamps: the display time zone recorded by the source, or empty.
  std::string zone;
};

/// One column of a batch of rows. Each row has a place, even if it is null.
struct ColumnValues {
  /// One byte per row, zero for a null. Empty if there are no nulls.
  std::span<const std::uint8_t> present;
  std::span<const std::int64_t> integers;
  std::span<const Int128> wide;
  std::span<const double> reals;
  std::span<const std::string_view> texts;
  /// Eight readable bytes follow each text, so the parser needs no padded copy.
  bool padded = false;

  [[nodiscard]] bool is_null(std::size_t row) const {
    return !present.empty() && present[row] == 0;
  }
};

/// A table of typed columns, such as a Parquet file or a data frame, read a batch of rows at a
/// time. Faults throw std::runtime_error with the cause alone.
class ColumnSource {
 public:
  /// Small enough for a batch to stay in the L1 cache.
  static constexpr std::size_t batch_rows = 512;

  virtual ~ColumnSource() = default;
  /// The format's name, as `inspect` shows it.
  [[nodiscard]] virtual std::string_view format() const = 0;
  [[nodiscard]] virtual const std::vector<ColumnSpec>& columns() const = 0;
  /// Reads the next batch and returns its row count, at most `batch_rows`; 0 is the end. Sets
  /// `values[i]` for each i in `wanted`, valid until the next call. Later calls may drop columns
  /// from `wanted`, but may not add any.
  virtual std::size_t read(std::span<const std::size_t> wanted, std::span<ColumnValues> values) = 0;
};

}  // namespace durcast::detail
