// Which columns hold the stamp.

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "formats/event_reader.hpp"
#include "table/finding/column_search.hpp"
#include "table/stamp_column.hpp"
#include "table/words.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

constexpr Time no_stamp = Time::min();
constexpr std::chrono::local_days any_day{std::chrono::year{2000} / 1 / 1};

/// The stamps of the sample, or none unless most can be read.
std::vector<Time> read_stamps(const SampleValues& values, const std::string& format,
                              std::optional<std::chrono::local_days> day, std::size_t time,
                              std::size_t date = TableLayout::absent) {
  StampColumn column(format, day, {});
  std::vector<Time> times(values.rows(), no_stamp);
  std::size_t good = 0;
  std::size_t bad = 0;
  for (std::size_t row = 0; row < values.rows(); ++row) {
    try {
      times[row] = column.read(values.text(row, time),
                               date == TableLayout::absent ? "" : values.text(row, date));
      ++good;
    } catch (const std::invalid_argument&) {
      if (++bad > 2 + good / 10) return {};
    } catch (const AmbiguousInput&) {
      // Either order of day and month shows what the column is. The reader settles which it is.
      if (!format.empty()) return {};
      times = read_stamps(values, "dmy", day, time, date);
      return times.empty() ? read_stamps(values, "mdy", day, time, date) : times;
    }
  }
  return good > bad ? times : std::vector<Time>{};
}

Steps steps_of(const std::vector<Time>& times, const SampleValues& values) {
  Steps steps;
  for (std::size_t row = 0; row < times.size(); ++row) {
    const std::size_t before = values.before(row);
    if (before != SampleValues::none && times[row] != no_stamp && times[before] != no_stamp)
      steps.add(0, to_seconds(times[row] - times[before]));
  }
  return steps;
}

/// What one column holds, if it has to do with time.
struct Clock {
  enum class Kind : std::uint8_t { none, date, time_of_day, stamp };

  Clock(const ColumnSearch& search, std::size_t column) {
    const SampleValues& values = search.values;
    if (values.is_blank(column)) return;
    const std::string_view first = values.text(values.rows() / 2, column);
    if (std::ranges::count_if(first, is_digit) < 3) return;
    const std::string& format = search.options.time_format;
    times = read_stamps(values, format, {}, column);
    if (!times.empty()) {
      kind = Kind::stamp;
      for (const Time time : times)
        tick = std::gcd(tick, time == no_stamp ? 0 : time.time_since_epoch().count());
      // What is written with a zone, or as a count since 1970, needs no --tz.
      absolute = (values.is_numeric(column) && !first.starts_with("20")) || first.ends_with('Z') ||
                 first.find_first_of("+-UG", 18) != std::string_view::npos;
    } else if (is_date(first)) {
      kind = Kind::date;
    } else if (first.find(':') != std::string_view::npos &&
               !read_stamps(values, format, any_day, column).empty()) {
      kind = Kind::time_of_day;
    }
  }

  static bool is_date(std::string_view text) {
    try {
      return DateReader("", {}).take(text) && text.empty();
    } catch (const AmbiguousInput&) {
      return true;
    }
  }

  Kind kind = Kind::none;
  std::vector<Time> times;
  /// The nanoseconds that divide every stamp, up to a minute.
  std::int64_t tick = Duration{1min}.count();
  bool absolute = false;
};

/// Whether every pair of stamps is less than so far apart, perhaps in two zones.
bool stay_within(const Clock& left, const Clock& right, Duration most) {
  using QuarterHours = std::chrono::duration<std::int64_t, std::ratio<900>>;
  if (left.times.empty() || right.times.empty()) return false;
  std::optional<Duration> zones;
  if (left.absolute == right.absolute) zones = 0s;
  for (std::size_t row = 0; row < left.times.size(); ++row) {
    if (left.times[row] == no_stamp || right.times[row] == no_stamp) continue;
    const Duration apart = left.times[row] - right.times[row];
    if (!zones) zones = std::chrono::round<QuarterHours>(apart);
    if (abs(*zones) > 14h || abs(apart - *zones) >= most) return false;
  }
  return true;
}

bool are_one_instant(const Clock& left, const Clock& right) {
  return stay_within(left, right, Duration{std::max(left.tick, right.tick)});
}

class StampSearch {
 public:
  explicit StampSearch(ColumnSearch& search) : search_(search), layout_(search.layout) {}

  void find_time() {
    Columns named =
        search_.named(Role::time, [this](std::size_t column) { return tells_time(column); });
    narrow(named, [this](std::size_t column) { return tells_time(column); });
    if (!named.empty() && tells_time(named[0])) {
      choose_named(named);
    } else if (!search_.seeks(Role::time) || !guess_time(named)) {
      search_.give_named(Role::time, named.empty() ? search_.named(Role::time, any) : named);
    }
    if (!layout_.has(Role::time) || search_.is_chosen(Role::time)) return;
    take_finer();
  }

  void find_date() {
    if (!layout_.has(Role::time) && !search_.is_chosen(Role::date)) {
      // Its fault is then reported at the first row.
      const Columns dates = search_.named(Role::date, any);
      search_.give_named(Role::time, dates);
      return;
    }
    if (!layout_.has(Role::time)) std::swap(layout_[Role::time], layout_[Role::date]);
    if (!layout_.has(Role::time)) return;
    const bool whole_stamp = kind(layout_[Role::time]) == Clock::Kind::stamp;
    Columns dates = search_.named(Role::date, any);
    if (whole_stamp && dates.size() > 1) return;
    const auto is_date = [this](std::size_t column) { return kind(column) == Clock::Kind::date; };
    narrow(dates, is_date);
    search_.give_named(Role::date, dates);
    if (whole_stamp || !search_.seeks(Role::date) || !search_.options.date.empty()) return;
    dates = search_.unused([&](std::size_t column) {
      return is_date(column) && !names_another_clock(layout_.names[column]);
    });
    narrow(dates, [this](std::size_t column) { return column + 1 == layout_[Role::time]; });
    // Dates after the time are those of something else, such as the orders.
    narrow(dates, [this](std::size_t column) { return column < layout_[Role::time]; });
    if (dates.size() > 1) search_.refuse_both(Role::date, dates[0], dates[1]);
    if (!dates.empty()) search_.guess(Role::date, dates[0], "it holds dates");
  }

  /// Some venues number their trades by the clock, but other ids only look so.
  void refuse_ids_like_stamps() {
    const Columns ids = search_.unused([this](std::size_t column) {
      return search_.rank_of(column, Role::id) && kind(column) == Clock::Kind::stamp;
    });
    if (ids.empty()) return;
    throw MissingColumn(fmt::format(
        "no column is named time, and {} could be stamps from {} or only ids; if they are stamps, "
        "give --columns {}",
        layout_.label(ids[0]), to_string(std::ranges::max(clock(ids[0]).times)).substr(0, 4),
        layout_.choice(Role::time, ids[0])));
  }

  const Clock& clock(std::size_t column) {
    return clocks_.try_emplace(column, search_, column).first->second;
  }

 private:
  static bool any(std::size_t /*column*/) { return true; }

  /// Keeps those that pass, if any do.
  static void narrow(Columns& columns, const ColumnSearch::Test& test) {
    if (columns.size() > 1 && std::ranges::any_of(columns, test))
      std::erase_if(columns, std::not_fn(test));
  }

  Clock::Kind kind(std::size_t column) { return clock(column).kind; }
  bool tells_time(std::size_t column) { return kind(column) >= Clock::Kind::time_of_day; }

  void prefer_own_stamps(Columns& columns) {
    narrow(columns, [this](std::size_t column) { return kind(column) == Clock::Kind::stamp; });
    narrow(columns,
           [this](std::size_t column) { return !names_another_clock(layout_.names[column]); });
  }

  std::size_t finest(const Columns& columns) {
    return *std::ranges::min_element(columns, {}, [this](std::size_t column) {
      return std::pair(clock(column).tick, !clock(column).absolute);
    });
  }

  void choose_named(Columns columns) {
    prefer_own_stamps(columns);
    const std::size_t best = finest(columns);
    const bool twins = std::ranges::all_of(
        columns, [&](std::size_t column) { return are_one_instant(clock(column), clock(best)); });
    if (columns.size() > 1 && twins) {
      search_.give(Role::time, best, "it is the finest of the columns that hold this instant");
    } else {
      search_.give_named(Role::time, columns);
    }
  }

  bool runs_one_way(std::size_t column) {
    const Steps steps = steps_of(clock(column).times, search_.values);
    return std::min(steps.rises, steps.falls) * 4 <= std::max(steps.rises, steps.falls);
  }

  /// `named` are the columns that are named so, but cannot be read as they stand.
  bool guess_time(const Columns& named) {
    Columns columns = search_.unused([this](std::size_t column) {
      return kind(column) == Clock::Kind::stamp && search_.rank_of(column, Role::date);
    });
    // With a date beside it, a column that is named as the time may be a count since midnight.
    const bool is_date = !named.empty() && kind(named[0]) == Clock::Kind::date;
    if (!named.empty() && !is_date && search_.values.is_numeric(named[0]) &&
        (!search_.named(Role::date, any).empty() || !search_.options.time_format.empty()))
      return false;
    const Columns clocks = search_.unnamed(
        [this](std::size_t column) { return kind(column) == Clock::Kind::time_of_day; });
    if (columns.size() == 1 && (clock(columns[0]).tick < billion * 60 || clocks.empty())) {
      search_.give(Role::time, columns[0], "it is named as the date, and has the time too");
      return true;
    }
    if (const Columns paired = with_own_date(clocks); !paired.empty())
      return guess_time_of_day(paired);
    columns = search_.unnamed([&](std::size_t column) {
      return kind(column) == Clock::Kind::stamp && runs_one_way(column) &&
             !search_.rank_of(column, Role::id) &&
             (named.empty() || !names_another_clock(layout_.names[column]));
    });
    // Rows that are out of order are then refused as such.
    if (columns.empty() && clocks.empty() && named.empty()) {
      columns = search_.unnamed([this](std::size_t column) {
        return kind(column) == Clock::Kind::stamp && search_.plain(column).ends_with("time");
      });
    }
    // An id can be as large as a count of seconds since 1970.
    narrow(columns, [this](std::size_t column) { return search_.values.varies(column); });
    narrow(columns, [this](std::size_t column) { return !is_like_ids(column); });
    if (columns.empty() || (!clocks.empty() && is_like_ids(columns[0])))
      return guess_time_of_day(clocks);
    prefer_own_stamps(columns);
    for (const std::size_t other : std::span(columns).subspan(1)) {
      if (!stay_within(clock(columns[0]), clock(other), 1min))
        search_.refuse_both(Role::time, columns[0], other);
    }
    search_.guess(Role::time, earliest(columns),
                  columns.size() == 1 ? "it holds stamps that run in order"
                                      : "it is the earliest of the clocks, as a venue's is");
    return true;
  }

  /// Those that follow a date of the same name, as MDTime does MDDate.
  Columns with_own_date(Columns clocks) {
    std::erase_if(clocks, [this](std::size_t column) {
      const std::string& name = search_.plain(column);
      return column == 0 || !name.ends_with("time") || names_another_clock(name) ||
             kind(column - 1) != Clock::Kind::date ||
             search_.plain(column - 1) != name.substr(0, name.size() - 4) + "date";
    });
    return clocks;
  }

  bool is_like_ids(std::size_t column) {
    return search_.values.counts_up(column) && clock(column).tick >= billion;
  }

  std::size_t earliest(const Columns& columns) {
    const bool twins = std::ranges::all_of(columns, [&](std::size_t column) {
      return are_one_instant(clock(column), clock(columns[0]));
    });
    if (twins) return finest(columns);
    return *std::ranges::min_element(columns, {}, [this](std::size_t column) {
      return clock(column).times[search_.values.rows() / 2];
    });
  }

  bool guess_time_of_day(Columns clocks) {
    if (clocks.empty()) {
      clocks = search_.unnamed([this](std::size_t column) {
        return column > 0 && kind(column - 1) == Clock::Kind::date &&
               search_.values.text(0, column).size() >= 5 &&
               !read_stamps(search_.values, "hhmmss", any_day, column).empty() &&
               search_.values.text(0, column).find('.') >= 5;
      });
    }
    prefer_own_stamps(clocks);
    if (clocks.size() > 1) search_.refuse_both(Role::time, clocks[0], clocks[1]);
    if (!clocks.empty()) search_.guess(Role::time, clocks[0], "it holds times of day");
    return !clocks.empty();
  }

  /// Where the chosen column stops at the second, another may have the same instant in full.
  void take_finer() {
    const Clock& chosen = clock(layout_[Role::time]);
    if (chosen.kind != Clock::Kind::stamp || chosen.tick < billion) return;
    const Columns finer = search_.unused([&](std::size_t column) {
      return !names_another_clock(layout_.names[column]) && clock(column).tick < chosen.tick &&
             std::ranges::count(clock(column).times, no_stamp) == 0 &&
             are_one_instant(chosen, clock(column));
    });
    if (finer.empty()) return;
    search_.give(Role::time, finest(finer),
                 fmt::format("it holds the instant of column {} more finely",
                             layout_.label(layout_[Role::time])));
  }

  ColumnSearch& search_;
  TableLayout& layout_;
  std::map<std::size_t, Clock> clocks_;
};

void find_subsecond(ColumnSearch& search) {
  const Columns parts = search.named(Role::subsecond, {});
  // Beside a stamp, a time that is too small to be one is its fraction.
  if (parts.empty() && search.seeks(Role::subsecond) && !search.is_chosen(Role::time)) {
    const Columns fractions = search.unused([&](std::size_t column) {
      const std::string& name = search.plain(column);
      const double limit = name == "timems"   ? 1e3
                           : name == "timeus" ? 1e6
                           : name == "timens" ? 1e9
                                              : 0;
      return limit > 0 && search.values.is_whole(column) &&
             std::ranges::all_of(search.values.numbers(column),
                                 [limit](double part) { return part < limit; });
    });
    if (!fractions.empty())
      search.guess(Role::subsecond, fractions[0], "its numbers are parts of a second");
  }
  if (!search.is_chosen(Role::time)) search.give_named(Role::subsecond, parts);
  TableLayout& layout = search.layout;
  if (!layout.has(Role::subsecond)) return;
  const std::string& name = search.plain(layout[Role::subsecond]);
  if (contains_any(name, "micro usec timeus")) layout.subsecond_unit = 1us;
  if (contains_any(name, "nano nsec timens")) layout.subsecond_unit = 1ns;
}

void find_direction(ColumnSearch& search) {
  TableLayout& layout = search.layout;
  const Steps steps = steps_of(search.times, search.values);
  layout.newest_first = steps.falls > 0 && steps.rises * 20 <= steps.falls;
  if (!layout.newest_first) return;
  search.values.reverse();
  search.values.group_by(layout[Role::symbol]);
  std::ranges::reverse(search.times);
}

}  // namespace

void find_stamps(ColumnSearch& search) {
  TableLayout& layout = search.layout;
  StampSearch stamps(search);
  stamps.find_time();
  stamps.find_date();
  if (!layout.has(Role::time)) {
    stamps.refuse_ids_like_stamps();
    return;
  }
  find_subsecond(search);
  const Clock& clock = stamps.clock(layout[Role::time]);
  layout.whole_stamps = clock.kind == Clock::Kind::stamp;
  search.absolute_stamps = clock.absolute;
  search.lacks_date = clock.kind == Clock::Kind::time_of_day && !layout.has(Role::date);
  find_time_format(search, clock.kind != Clock::Kind::none);
  const std::string& format =
      search.options.time_format.empty() ? layout.time_format : search.options.time_format;
  search.times = !clock.times.empty() ? clock.times
                                      : read_stamps(search.values, format, any_day,
                                                    layout[Role::time], layout[Role::date]);
  find_direction(search);
}

}  // namespace durcast::detail
