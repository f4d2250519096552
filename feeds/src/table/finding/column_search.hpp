#pragma once

#include <functional>
#include <string>
#include <vector>

#include "table/column_names.hpp"
#include "table/finding/sample_values.hpp"

namespace durcast::detail {

using Columns = std::vector<std::size_t>;

/// The evidence on one table's columns, and the roles found so far. Faults throw
/// std::invalid_argument.
class ColumnSearch {
 public:
  using Test = std::function<bool(std::size_t column)>;

  /// Starts with the roles that --columns gives.
  ColumnSearch(const TableSample& table, const FeedOptions& given);

  [[nodiscard]] bool is_chosen(Role role) const;
  /// The role has no column yet, and the user has not spoken of it.
  [[nodiscard]] bool seeks(Role role) const { return !layout.has(role) && !is_chosen(role); }
  [[nodiscard]] bool has_choices() const { return !choices_.empty(); }
  /// Whether a column may get a role that its name does not suggest. Who names the time has
  /// described the table.
  [[nodiscard]] bool may_guess() const {
    constexpr std::size_t most_columns = 256;
    return values.rows() >= 3 && plain_.size() <= most_columns && !is_chosen(Role::time);
  }

  /// The columns that have no role and pass the test.
  [[nodiscard]] Columns unused(const Test& test) const;
  /// The same, of those whose names suggest no role, or only hint at one.
  [[nodiscard]] Columns unnamed(const Test& test) const;
  /// The unused columns whose names say this role most strongly. `fits` tests the values.
  [[nodiscard]] Columns named(Role role, const Test& fits) const;
  [[nodiscard]] std::optional<NameRank> rank_of(std::size_t column, Role role) const;
  /// The first column with any of these plain names, or TableLayout::absent.
  [[nodiscard]] std::size_t called(std::string_view list) const;
  [[nodiscard]] bool has_name(std::string_view list) const {
    return called(list) != TableLayout::absent;
  }
  [[nodiscard]] const std::string& plain(std::size_t column) const { return plain_[column]; }

  void give(Role role, std::size_t column, std::string reason);
  /// Gives the role to the one column, if there is one. Several must hold the same values.
  void give_named(Role role, const Columns& columns);
  /// The same as `give`, and the user is told.
  void guess(Role role, std::size_t column, std::string reason);
  void warn(const std::string& text) { layout.notes.push_back("warning: " + text); }
  [[noreturn]] void refuse_both(Role role, std::size_t first, std::size_t second) const;
  [[noreturn]] void refuse_header(std::string_view cause) const;

  const TableSample& sample;
  const FeedOptions& options;
  TableLayout layout;
  SampleValues values;
  /// The stamps that can be read, oldest first, and Time::min() for the others.
  std::vector<Time> times;
  /// The stamps are instants, whatever the zone.
  bool absolute_stamps = false;
  bool lacks_date = false;
  /// The choices that rest on values alone, as --columns would make them.
  std::vector<std::string> guesses;

 private:
  std::vector<ColumnChoice> choices_;
  std::vector<std::string> plain_;
  std::vector<std::vector<NameMeaning>> meanings_;
};

// The steps of the search, in their order.

/// The time, the date and the part of a second, how they are written, and which way they run.
void find_stamps(ColumnSearch& search);
/// A part of that. `readable` says that the stamps can be read with no format.
void find_time_format(ColumnSearch& search, bool readable);
/// The price, the bid and the ask, and a symbol that only they reveal. It refuses bars.
void find_prices(ColumnSearch& search);
/// The type, the side and the id.
void find_sides(ColumnSearch& search);
/// The size of a trade, or the total of the day.
void find_sizes(ColumnSearch& search);
/// Refuses or warns of rows that only look like trades, and of instruments that are pooled.
void check_rows(ColumnSearch& search);
/// The order of the day and the month, where only the file's name shows it.
void find_date_order(ColumnSearch& search, const std::string& file_name);
/// The zone that the header, a column or the title names.
void find_zone(ColumnSearch& search);

}  // namespace durcast::detail
