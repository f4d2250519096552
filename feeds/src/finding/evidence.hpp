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

  /// Follows the rows by the symbol and the stamps that the roles now give.
  void order_rows();

  [[nodiscard]] std::size_t rows() const { return sample.rows(); }
  [[nodiscard]] bool has(Role role) const { return roles.has(role); }
  /// The column that has this role.
  [[nodiscard]] const Column& of(Role role) const {
    return *std::ranges::lower_bound(columns_, roles[role], {}, &Column::index);
  }
  /// Null unless --columns speaks of the role.
  [[nodiscard]] const ColumnChoice* choice(Role role) const;
  [[nodiscard]] bool is_chosen(Role role) const { return choice(role) != nullptr; }
  /// Whether a column may get a role from its values alone. If --columns names the time, it may
  /// not.
  [[nodiscard]] bool may_guess() const { return rows() >= least_rows && !is_chosen(Role::time); }

  /// Of a very wide table, only those whose names are known.
  [[nodiscard]] const std::vector<Column>& columns() const { return columns_; }
  /// The first column that passes the test, or null.
  template <class Test>
  [[nodiscard]] const Column* find(const Test& test) const {
    const auto found = std::ranges::find_if(columns_, test);
    return found == columns_.end() ? nullptr : &*found;
  }
  /// The same, of the columns that have no role.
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
  /// By row. Empty until there is a time, or if it cannot be read.
  std::vector<Time> times;
  bool newest_first = false;
  /// Many rows are out of order, and --sort will put them right.
  bool is_shuffled = false;

 private:
  std::vector<ColumnChoice> choices_;
  std::vector<Column> columns_;
  mutable std::map<std::size_t, Clock> clocks_;
};

/// For numbers that are no stamps by themselves: the --time-format that they show, or nothing.
std::string format_of_numbers(const Evidence& table, const ColumnProfile& time);

// These complete a reading that has the evidence's roles.
void find_row_meaning(const Evidence& table, Reading& reading);
void find_zone(const Evidence& table, Reading& reading);
/// How the stamps are written, and their date where only the file's name shows it.
void find_stamp_form(const Evidence& table, Reading& reading);

/// What is wrong or doubtful about a table that is read so.
std::vector<Note> check_reading(const Evidence& table, const Reading& reading);

}  // namespace durcast::detail
