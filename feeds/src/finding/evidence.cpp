#include "finding/evidence.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {

// JSON is never matched to a named vendor format: the same keys in JSON come from an exchange's
// API, whose rules differ from those of its files.
Evidence::Evidence(const TableSample& table, const FeedOptions& given)
    : sample(table),
      options(given),
      vendor(vendor_of(table.names, table.sparse ? "table" : given.format)),
      series(table.rows(), nullptr),
      choices_(parse_column_choices(given.columns)) {
  // Rules compare columns in pairs, which would be too slow with more columns than this.
  constexpr std::size_t most_columns = 256;
  for (const ColumnChoice& one : choices_) {
    roles[one.role] = one.place_in(sample.names);
    if (has(one.role) || one.column.empty() || sample.sparse) continue;
    throw missing(
        fmt::format("there is no column {} for the {}", in_quotes(one.column), name_of(one.role)));
  }
  for (std::size_t index = 0; index < sample.names.size(); ++index) {
    if (sample.names.size() <= most_columns || roles.uses(index) ||
        (columns_.size() < most_columns && !meanings_of(sample.names[index]).empty()))
      columns_.emplace_back(sample, index);
  }
  // If --columns gives a date that holds full timestamps, and no column is named as the time, the
  // date column is used as the time.
  if (has(Role::date) && !has(Role::time) && clock(of(Role::date)).kind == Clock::Kind::stamp &&
      find_free([](const Column& column) { return column.rank(Role::time) > NameRank::hint; }) ==
          nullptr)
    std::swap(roles[Role::time], roles[Role::date]);
}

const ColumnChoice* Evidence::choice(Role role) const {
  const auto found = std::ranges::find(choices_, role, &ColumnChoice::role);
  return found == choices_.end() ? nullptr : &*found;
}

void Evidence::order_rows() {
  // A newest-first table needs 20 falls per rise, since shuffled rows step both ways. A partial
  // sample needs several falls, since the first rows of a live feed may step back.
  constexpr std::size_t falls_for_a_rise = 20;
  constexpr std::size_t least_live_falls = 8;
  const Column* const symbol = has(Role::symbol) ? &of(Role::symbol) : nullptr;
  const Column* const suffix = has(Role::suffix) ? &of(Role::suffix) : nullptr;
  series = Series(rows(), symbol, suffix);
  times.clear();
  if (has(Role::time)) times = clock(of(Role::time)).times;
  if (has(Role::time) && times.empty()) {
    const std::string format = !options.time_format.empty()
                                   ? options.time_format
                                   : format_of_numbers(*this, of(Role::time));
    times = read_stamps(sample, format, true, roles[Role::time], roles[Role::date]);
  }
  const Steps steps = series.steps_of(times);
  newest_first = steps.falls >= (sample.whole || sample.is_full() ? 1 : least_live_falls) &&
                 steps.rises * falls_for_a_rise <= steps.falls;
  is_shuffled =
      options.sort && steps.falls > 0 && is_share(steps.falls, steps.all(), 1 - most_rows);
  if (newest_first || is_shuffled) series.reorder(times, newest_first);
}

MissingColumn Evidence::missing(std::string_view cause) const {
  const bool shows_row = !sample.has_header && rows() > 0;
  std::vector<std::string> shown = sample.names;
  if (shows_row)
    std::ranges::transform(sample.row(0), shown.begin(),
                           [](const Cell& cell) { return cell.label(); });
  return MissingColumn(fmt::format(
      "{} in the {} {}{}. {}`columns` gives others their roles, as in `columns=time=When,price=3`",
      cause,
      shows_row       ? "row"
      : sample.sparse ? "keys"
                      : "header",
      in_quotes(fmt::format("{}", fmt::join(shown, ","))),
      rows() >= least_rows ? ", and the values do not settle it" : "",
      sample.sparse
          ? ""
          : "A table starts with column names, such as time,symbol,price,volume,side,bid,ask; "));
}

}  // namespace durcast::detail
