#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "finding/names.hpp"
#include "finding/sample.hpp"

namespace durcast::detail {

/// Fewer rows than this show nothing about a column.
inline constexpr std::size_t least_rows = 3;
/// Shares of the rows that leave room for a few damaged or unusual ones.
inline constexpr double most_rows = 0.9;
inline constexpr double nearly_all_rows = 0.95;

constexpr bool is_share(std::size_t part, std::size_t all, double share) {
  return static_cast<double>(part) >= share * static_cast<double>(all);
}

/// What a sample shows of one column, whatever the order of its rows.
struct ColumnProfile {
  ColumnProfile(const TableSample& sample, std::size_t column);

  [[nodiscard]] NameRank rank(Role role) const;
  /// Whether the name suggests no role, or only hints at one. An id name does not count, since it
  /// could identify anything.
  [[nodiscard]] bool is_unnamed() const;
  [[nodiscard]] bool is_called(std::string_view list) const { return is_among(plain, list); }
  [[nodiscard]] bool is_blank() const { return words.empty(); }
  [[nodiscard]] bool is_text() const { return !is_blank() && !numeric; }
  [[nodiscard]] bool varies() const { return words.size() > 1; }
  [[nodiscard]] bool has_word(std::string_view list) const;
  [[nodiscard]] bool has_type(RowType type) const;
  /// How many of `numbers` pass the test.
  template <class Test>
  [[nodiscard]] std::size_t count(const Test& test) const {
    return static_cast<std::size_t>(std::ranges::count_if(numbers, test));
  }

  std::size_t index;
  /// Its name, as `plain_name` gives it.
  std::string plain;
  std::vector<NameMeaning> meanings;
  /// The results of `names_another_clock` and `names_another_number` for the column's name.
  bool another_clock;
  bool another_number;

  /// Its first value, as it is written.
  std::string first;
  /// The distinct values in lower case, and for each row the index of its value in `words`.
  std::vector<std::string> words;
  std::vector<std::size_t> word_places;
  static constexpr std::size_t blank = no_column;
  /// Each row's number, or NaN. A code such as 0050 does not count as a number.
  std::vector<double> numbers;
  bool has_numbers = false;
  /// The values are numbers, apart from a few damaged ones.
  bool numeric = false;
  bool whole = true;
  /// It holds a few short words in capitals, which are neither sides nor types.
  bool like_tickers = true;
};

/// The share of rows for which `holds` is true, among those where both numbers are nonzero and of
/// the same sign. This ignores blanks, and the placeholders 0 and -1.
template <class Holds>
double share_where(const ColumnProfile& left, const ColumnProfile& right, const Holds& holds) {
  double all = 0;
  double held = 0;
  for (std::size_t row = 0; row < left.numbers.size(); ++row) {
    if (!(left.numbers[row] * right.numbers[row] > 0)) continue;
    ++all;
    held += holds(left.numbers[row], right.numbers[row]) ? 1 : 0;
  }
  return all == 0 ? 0 : held / all;
}

inline constexpr Time no_stamp = Time::min();

/// The stamps of a sample's rows, or none unless most can be read. A time of day with no `date`
/// column is on an arbitrary day if `any_day` allows that.
std::vector<Time> read_stamps(const TableSample& sample, const std::string& format, bool any_day,
                              std::size_t time, std::size_t date = no_column);

/// What one column holds, if it has to do with time.
struct Clock {
  enum class Kind : std::uint8_t { none, date, time_of_day, stamp };

  /// `format` is that of --time-format.
  Clock(const TableSample& sample, const ColumnProfile& column, const std::string& format);

  /// Whether every stamp is within `most` of the other column's, allowing for a time zone offset.
  [[nodiscard]] bool stays_within(const Clock& other, Duration most) const;
  [[nodiscard]] bool is_same_instant(const Clock& other) const {
    return stays_within(other, std::max(tick, other.tick));
  }

  Kind kind = Kind::none;
  /// Empty unless it holds stamps.
  std::vector<Time> times;
  /// The resolution: the longest step that divides every stamp, up to a minute.
  Duration tick = std::chrono::minutes{1};
  /// The stamps are instants, whatever --tz says.
  bool absolute = false;
};

}  // namespace durcast::detail
