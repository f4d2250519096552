#pragma once

#include <map>

#include "finding/profile.hpp"

namespace durcast::detail {

/// How values go from each row to the next of the same symbol.
struct Steps {
  std::size_t rises = 0;
  std::size_t falls = 0;
  std::size_t repeats = 0;

  template <class Value>
  void add(Value from, Value to) {
    ++(to > from ? rises : to < from ? falls : repeats);
  }
  [[nodiscard]] std::size_t changes() const { return rises + falls; }
  [[nodiscard]] std::size_t all() const { return changes() + repeats; }
  /// A day's total falls once a day, and in a snapshot that comes late.
  [[nodiscard]] bool hardly_fall() const {
    constexpr std::size_t rises_for_a_fall = 50;
    return falls * rises_for_a_fall <= rises;
  }
};

/// Prices or sizes are unlikely to rise this many times in a row by chance.
inline constexpr std::size_t long_rise = 12;

/// What the steps of one column show.
struct Movement {
  /// The steps between the column's numbers.
  Steps steps;
  /// The steps between the column's texts: a new value is a rise, and a return to an old one a
  /// fall.
  Steps word_steps;
  /// Relative changes between positive numbers: the least that is not zero, and those that four in
  /// five and nine in ten stay within. They are infinite if there is none.
  double least_move = INFINITY;
  double usual_move = INFINITY;
  double large_move = INFINITY;
  /// It is whole, and nearly always rises or always falls, as an id or an index does.
  bool counts = false;
  /// It rises by uneven steps and hardly ever falls, as the day's volume does.
  bool accumulates = false;
  /// It is within the range of prices, and is no count, total or clock.
  bool wanders = false;
};

/// A sample's rows in the order of time, as one series for each symbol.
class Series {
 public:
  /// The columns, which may be null, name the symbol together.
  Series(std::size_t rows, const ColumnProfile* symbol, const ColumnProfile* suffix = nullptr);
  /// Orders the rows by `times`. With `reverse`, rows with equal times are taken last first.
  void reorder(const std::vector<Time>& times, bool reverse);

  /// Calls `visit(before, row)` for each pair of consecutive rows of one symbol, considering only
  /// the rows for which `counts(row)` is true.
  template <class Counts, class Visit>
  void for_each_step(const Counts& counts, const Visit& visit) const {
    std::vector<std::size_t> latest(symbols_.size(), no_column);
    for (const std::size_t row : order_) {
      if (!counts(row)) continue;
      const std::size_t before = std::exchange(latest[symbols_[row]], row);
      if (before != no_column) visit(before, row);
    }
  }
  /// Like `for_each_step`, over the rows that have a number in `column`.
  template <class Visit>
  void for_each_move(const ColumnProfile& column, const Visit& visit) const {
    for_each_step([&](std::size_t row) { return !std::isnan(column.numbers[row]); }, visit);
  }
  [[nodiscard]] Steps steps_of(const std::vector<Time>& times) const;
  [[nodiscard]] const Movement& movement(const ColumnProfile& column) const;

 private:
  [[nodiscard]] bool accumulates(const ColumnProfile& column) const;
  void measure_moves(const ColumnProfile& column, Movement& movement) const;

  /// Each row's symbol, as an index that is less than the number of rows.
  std::vector<std::size_t> symbols_;
  std::vector<std::size_t> order_;
  /// A lazy cache by column index, since most columns are never asked about.
  mutable std::map<std::size_t, Movement> movements_;
};

}  // namespace durcast::detail
