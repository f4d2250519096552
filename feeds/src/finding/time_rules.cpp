// Which columns hold the stamp.

#include <algorithm>

#include "finding/rules.hpp"

namespace durcast::detail {
namespace {

using Kind = Clock::Kind;
using namespace std::chrono_literals;

bool holds(const Evidence& table, const Column& column, Kind kind) {
  return table.clock(column).kind == kind;
}
bool names(const Column& column, Role role) { return column.rank(role) != NameRank::none; }
bool any_names(const Evidence& table, Role role) {
  return table.has(role) || table.find([role](const Column& column) {
    return column.rank(role) > NameRank::hint;
  }) != nullptr;
}

/// Beside a date, or in a given format, a column that is named as the time may count from midnight.
bool may_count_time(const Evidence& table, const Column& column) {
  return column.numeric && table.clock(column).kind == Kind::none &&
         (any_names(table, Role::date) || !table.options.time_format.empty() ||
          !table.options.date.empty() || !format_of_numbers(table, column).empty());
}

bool contradicts_time_name(const Evidence& table, const Column& column) {
  return column.rank(Role::time) > NameRank::hint && table.rows() > 0 &&
         table.clock(column).kind < Kind::time_of_day && !may_count_time(table, column);
}

/// One JSON record may be a whole table that is stored by column, with a key for each stamp.
bool may_guess(const Evidence& table, const Column& column, Kind kind) {
  const bool is_id = names(column, Role::id) || column.plain.find("seq") != std::string::npos;
  return column.is_unnamed() && !is_id && (!table.sample.sparse || table.rows() >= least_rows) &&
         holds(table, column, kind);
}

bool runs_in_order(const Evidence& table, const Column& column) {
  constexpr std::size_t steps_for_one_back = 4;
  const Steps steps = table.series.steps_of(table.clock(column).times);
  return std::min(steps.rises, steps.falls) * steps_for_one_back <=
         std::max(steps.rises, steps.falls);
}

bool follows_a_date(const Evidence& table, const Column& column) {
  return table.before(column) != nullptr && holds(table, *table.before(column), Kind::date);
}

/// As MDTime follows MDDate.
bool follows_own_date(const Evidence& table, const Column& column) {
  const std::string& name = column.plain;
  return may_guess(table, column, Kind::time_of_day) && name.ends_with("time") &&
         !column.another_clock && follows_a_date(table, column) &&
         table.before(column)->plain == name.substr(0, name.rfind("time")) + "date";
}

bool is_compact_clock(const Evidence& table, const Column& column) {
  constexpr std::size_t shortest = 5;  // As in 93000.
  return may_guess(table, column, Kind::none) && follows_a_date(table, column) &&
         column.first.size() >= shortest && column.first.find('.') >= shortest &&
         !read_stamps(table.sample, "hhmmss", true, column.index).empty();
}

bool refines_named_time(const Evidence& table, const Column& column) {
  return !column.another_clock && table.any_other(column, [&](const Column& named) {
    if (!names(named, Role::time) && !names(named, Role::date)) return false;
    const Clock& coarse = table.clock(named);
    return !named.another_clock && coarse.kind == Kind::stamp && coarse.tick >= 1s &&
           table.clock(column).tick < coarse.tick &&
           std::ranges::count(table.clock(column).times, no_stamp) == 0 &&
           coarse.is_same_instant(table.clock(column));
  });
}

/// Whether `is_better(other clock, this clock)` holds for another column with an equally good name.
template <class IsBetter>
bool has_better_rival(const Evidence& table, const Column& column, const IsBetter& is_better) {
  return holds(table, column, Kind::stamp) && table.any_other(column, [&](const Column& other) {
    return other.rank(Role::time) == column.rank(Role::time) &&
           other.is_unnamed() == column.is_unnamed() &&
           (column.another_clock || !other.another_clock) &&
           is_better(table.clock(other), table.clock(column));
  });
}

bool has_finer_twin(const Evidence& table, const Column& column) {
  return has_better_rival(table, column, [](const Clock& other, const Clock& own) {
    return std::pair(other.tick, !other.absolute) < std::pair(own.tick, !own.absolute) &&
           other.is_same_instant(own);
  });
}

/// Receive times lag the venue's time, by less than a minute, so the earlier column is preferred.
bool has_earlier_rival(const Evidence& table, const Column& column) {
  return column.is_unnamed() &&
         has_better_rival(table, column, [&](const Clock& other, const Clock& own) {
           return other.stays_within(own, 1min) && !other.is_same_instant(own) &&
                  other.times[table.rows() / 2] < own.times[table.rows() / 2];
         });
}

/// --time-format is ignored here, since a count format would read a numeric date as a time too.
bool has_times_of_day(const Evidence& table, const Column& column) {
  return std::ranges::any_of(read_stamps(table.sample, "", false, column.index), [](Time time) {
    return time != no_stamp && time != std::chrono::floor<std::chrono::days>(time);
  });
}

bool holds_parts_of_a_second(const Evidence& /*table*/, const Column& column) {
  const double second = column.plain == "timems" ? 1e3 : column.plain == "timeus" ? 1e6 : 1e9;
  return column.is_called("timems timeus timens") && column.whole &&
         column.count([second](double part) { return part >= second; }) == 0;
}

constexpr Rule time_table[] = {
    // A named column whose values are no times keeps a few points, so that its fault is reported.
    {Role::time, candidate, -190, "its values are not times", contradicts_time_name},
    {Role::time, candidate, -95, "",
     [](const Evidence& t, const Column& c) {
       return c.rank(Role::time) >= NameRank::usual && contradicts_time_name(t, c);
     }},
    {Role::time, candidate, -20, "", may_count_time},
    {Role::time, candidate, -85, "it is the time of the message around the record",
     [](const Evidence&, const Column& c) { return c.rank(Role::time) == NameRank::hint; }},
    {Role::time, candidate, 30, "",
     [](const Evidence& t, const Column& c) {
       return !c.is_unnamed() && holds(t, c, Kind::stamp);
     }},
    {Role::time, any_column, 450, "it holds the named time's instant more finely",
     refines_named_time},
    {Role::time, any_column, 6, "it is named as the date",
     [](const Evidence&, const Column& c) { return names(c, Role::date); }},
    {Role::time, any_column, 60, "it has the time too",
     [](const Evidence& t, const Column& c) {
       return names(c, Role::date) && has_times_of_day(t, c);
     }},
    {Role::time, any_column, 50, "it follows a date of the same name", follows_own_date},
    {Role::time, any_column, 60, "it holds stamps that run in order",
     [](const Evidence& t, const Column& c) {
       return may_guess(t, c, Kind::stamp) && !names(c, Role::time) && runs_in_order(t, c) &&
              !(c.another_clock && any_names(t, Role::time));
     }},
    {Role::time, any_column, 22, "it holds stamps, and its name ends in time",
     [](const Evidence& t, const Column& c) {
       return c.plain.ends_with("time") && may_guess(t, c, Kind::stamp) && !runs_in_order(t, c);
     }},
    {Role::time, any_column, 30, "it holds times of day",
     [](const Evidence& t, const Column& c) { return may_guess(t, c, Kind::time_of_day); }},
    {Role::time, any_column, 15, "it follows a date, and its digits are a clock's",
     is_compact_clock},
    {Role::time, candidate, -40, "it counts in whole seconds, as an id of that size would",
     [](const Evidence& t, const Column& c) {
       return (c.meanings.empty() || c.plain == "t") && holds(t, c, Kind::stamp) &&
              t.clock(c).tick >= 1s && t.moves(c).counts;
     }},
    {Role::time, candidate, -20, "it never changes",
     [](const Evidence& t, const Column& c) {
       return c.meanings.empty() && holds(t, c, Kind::stamp) && !c.varies();
     }},
    {Role::time, candidate, -15, "it is named as a receiver's clock",
     [](const Evidence&, const Column& c) { return c.another_clock; }},
    {Role::time, candidate, -10, "another column holds its instant more finely", has_finer_twin},
    {Role::time, candidate, -10, "another clock is earlier, as a venue's is", has_earlier_rival},

    {Role::date, any_column, 10, "it holds dates",
     [](const Evidence& t, const Column& c) {
       return t.has(Role::time) && !holds(t, t.of(Role::time), Kind::stamp) &&
              t.options.date.empty() && !c.another_clock && holds(t, c, Kind::date);
     }},
    {Role::date, candidate, veto, "there is no time, or it has times of its own",
     [](const Evidence& t, const Column& c) {
       return !t.has(Role::time) || has_times_of_day(t, c);
     }},
    {Role::date, candidate, 20, "",
     [](const Evidence& t, const Column& c) {
       return names(c, Role::date) && holds(t, c, Kind::date);
     }},
    // Dates after the time are those of something else, such as the orders.
    {Role::date, candidate, 6, "",
     [](const Evidence& t, const Column& c) {
       return !names(c, Role::date) && c.index < t.roles[Role::time];
     }},
    {Role::date, candidate, 6, "",
     [](const Evidence& t, const Column& c) {
       return !names(c, Role::date) && c.index + 1 == t.roles[Role::time];
     }},

    {Role::subsecond, any_column, 50, "its numbers are parts of a second", holds_parts_of_a_second},
    {Role::subsecond, candidate, veto, "`columns` describes the stamp, or there is none",
     [](const Evidence& t, const Column&) {
       return t.is_chosen(Role::time) || !t.has(Role::time);
     }}};

}  // namespace

std::span<const Rule> time_rules() { return time_table; }

}  // namespace durcast::detail
