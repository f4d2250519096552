#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "table/column_finder.hpp"

namespace durcast::detail {

/// How a column moves from each row to the next of the same symbol.
struct Steps {
  std::size_t rises = 0;
  std::size_t falls = 0;
  std::size_t repeats = 0;

  [[nodiscard]] std::size_t all() const { return rises + falls + repeats; }
  void add(double from, double to) { ++(to > from ? rises : to < from ? falls : repeats); }
};

/// What the values in a sample of a table show. Rows are counted from the oldest.
class SampleValues {
 public:
  explicit SampleValues(const TableSample& sample);

  /// For a table that is newest first.
  void reverse();
  /// From now on a row follows the last that had the same text in this column, if there is one.
  void group_by(std::size_t column);

  [[nodiscard]] std::size_t rows() const { return rows_.size(); }
  [[nodiscard]] std::string_view text(std::size_t row, std::size_t column) const {
    return (*rows_[row])[column];
  }
  /// The row of the same symbol before this one, or `none`.
  [[nodiscard]] std::size_t before(std::size_t row) const { return before_[row]; }
  static constexpr std::size_t none = TableLayout::absent;

  /// By row, and NaN where there is no number.
  [[nodiscard]] const std::vector<double>& numbers(std::size_t column) const {
    return facts(column).numbers;
  }
  [[nodiscard]] bool is_blank(std::size_t column) const { return facts(column).present == 0; }
  /// A few damaged values are allowed. A code such as 0050 is no number.
  [[nodiscard]] bool is_numeric(std::size_t column) const { return facts(column).numeric; }
  [[nodiscard]] bool has_numbers(std::size_t column) const { return facts(column).any_number; }
  [[nodiscard]] bool is_text(std::size_t column) const {
    return !is_blank(column) && !is_numeric(column);
  }
  [[nodiscard]] bool is_whole(std::size_t column) const { return facts(column).whole; }
  /// The different values that are not missing, in lower case.
  [[nodiscard]] std::vector<std::string> words(std::size_t column) const;
  [[nodiscard]] bool varies(std::size_t column) const;

  [[nodiscard]] Steps steps(std::size_t column) const;
  /// The relative change from one positive value to the next that this share of them stay within.
  [[nodiscard]] double usual_move(std::size_t column, double share) const;
  /// The share of the rows with both numbers, neither of them zero, for which this holds.
  template <class Holds>
  [[nodiscard]] double share_where(std::size_t left, std::size_t right, const Holds& holds) const {
    const std::vector<double>& first = numbers(left);
    const std::vector<double>& second = numbers(right);
    double all = 0;
    double held = 0;
    for (std::size_t row = 0; row < rows(); ++row) {
      if (!(first[row] * second[row] > 0 || first[row] * second[row] < 0)) continue;
      ++all;
      held += holds(first[row], second[row]) ? 1 : 0;
    }
    return all == 0 ? 0 : held / all;
  }

  /// It is whole, and nearly every row has a higher number than the last.
  [[nodiscard]] bool counts_up(std::size_t column) const;
  /// It is whole and always falls, as the index of a table that is newest first does.
  [[nodiscard]] bool counts_down(std::size_t column) const;
  /// It rises by uneven steps and hardly ever falls, as the day's volume does.
  [[nodiscard]] bool accumulates(std::size_t column) const;
  /// Its numbers could be prices: they stay close together, and neither count nor accumulate.
  [[nodiscard]] bool is_like_prices(std::size_t column, double most_move = 0.05) const;
  /// It holds a few short words in capitals, which are neither sides nor types.
  [[nodiscard]] bool is_like_tickers(std::size_t column) const;

 private:
  struct Facts {
    std::vector<double> numbers;
    std::size_t present = 0;
    bool any_number = false;
    bool numeric = false;
    bool whole = false;
  };
  [[nodiscard]] const Facts& facts(std::size_t column) const;

  std::vector<const std::vector<std::string>*> rows_;
  std::vector<std::size_t> before_;
  /// By column. Most columns are never asked about.
  mutable std::vector<std::optional<Facts>> facts_;
};

}  // namespace durcast::detail
