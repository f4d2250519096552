#pragma once

#include <map>

#include "finding/series.hpp"
#include "finding/vendors.hpp"

namespace durcast::detail {

/// No column was found for a role that a tick needs.
struct MissingColumn : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// All that rules and checks may go by: a table's profiles, the options, and the roles so far.
class Evidence {
 public:
  using Column = ColumnProfile;

  /// Starts with the roles that --columns gives. Throws MissingColumn.
  Evidence(const TableSample& table, const FeedOptions& given);

  /// Rebuilds `series`, `times` and the order flags from the current symbol and time roles.
  void order_rows();

  [[nodiscard]] std::size_t rows() const { return sample.rows(); }
  [[nodiscard]] bool has(Role role) const { return roles.has(role); }
  /// The column that has this role.
  [[nodiscard]] const Column& of(Role role) const {
    return *std::ranges::lower_bound(columns_, roles[role], {}, &Column::index);
  }
  /// The role's entry in --columns, or null.
  [[nodiscard]] const ColumnChoice* choice(Role role) const;
  [[nodiscard]] bool is_chosen(Role role) const { return choice(role) != nullptr; }
  /// Whether roles may be guessed from values alone. If --columns names the time column, they may
  /// not.
  [[nodiscard]] bool may_guess() const { return rows() >= least_rows && !is_chosen(Role::time); }

  /// The column profiles. For a very wide table, only columns with a role or a known name have one.
  [[nodiscard]] const std::vector<Column>& columns() const { return columns_; }
  /// The first column that passes the test, or null.
  template <class Test>
  [[nodiscard]] const Column* find(const Test& test) const {
    const auto found = std::ranges::find_if(columns_, test);
    return found == columns_.end() ? nullptr : &*found;
  }
  /// Like `find`, but only among the columns that have no role.
  template <class Test>
  [[nodiscard]] const Column* find_free(const Test& test) const {
    return find([&](const Column& column) { return !roles.uses(column.index) && test(column); });
  }
  /// Whether a column with no role, other than this one, passes the test.
  template <class Test>
  [[nodiscard]] bool any_other(const Column& one, const Test& test) const {
    return find_free([&](const Column& other) { return &other != &one && test(other); }) != nullptr;
  }
  [[nodiscard]] const Column* called(std::string_view list) const {
    return find([list](const Column& column) { return column.is_called(list); });
  }
  [[nodiscard]] const Column* before(const Column& column) const {
    return find([&](const Column& other) { return other.index + 1 == column.index; });
  }

  [[nodiscard]] const Clock& clock(const Column& column) const {
    return clocks_.try_emplace(column.index, sample, column, options.time_format).first->second;
  }
  [[nodiscard]] const Movement& moves(const Column& column) const {
    return series.movement(column);
  }
  /// The error for a table whose columns do not make a tick.
  [[nodiscard]] MissingColumn missing(std::string_view cause) const;

  const TableSample& sample;
  const FeedOptions& options;
  const Vendor& vendor;
  Roles roles;
  Series series;
  /// Each row's timestamp. Empty until a column has the time role, or if that column is unreadable.
  std::vector<Time> times;
  bool newest_first = false;
  /// Many rows are out of order, and --sort will put them right.
  bool is_shuffled = false;

 private:
  std::vector<ColumnChoice> choices_;
  std::vector<Column> columns_;
  mutable std::map<std::size_t, Clock> clocks_;
};

/// Infers a --time-format for numbers that are not timestamps by themselves; empty if none fits.
std::string format_of_numbers(const Evidence& table, const ColumnProfile& time);

// These fill in a Reading whose roles were taken from `table`.
void find_row_meaning(const Evidence& table, Reading& reading);
void find_zone(const Evidence& table, Reading& reading);
/// How the stamps are written, and their date where only the file's name shows it.
void find_stamp_form(const Evidence& table, Reading& reading);

/// The errors and warnings that this reading of the table deserves.
std::vector<Note> check_reading(const Evidence& table, const Reading& reading);

}  // namespace durcast::detail
