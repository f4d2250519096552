#include "report/time_axis.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

namespace durcast::cli {
namespace {

namespace chrono = std::chrono;
using detail::ClockTime;

constexpr std::int64_t most_time_ticks = 5;

ClockTime reading_at(const detail::Zone& zone, Time time) {
  return ClockTime{(time + zone.offset_at(time).lead).time_since_epoch()};
}

std::string iso_text(ClockTime reading) {
  return to_string(Time{chrono::floor<chrono::seconds>(reading).time_since_epoch()});
}

chrono::year_month_day date_at(ClockTime reading) {
  return chrono::year_month_day{chrono::floor<chrono::days>(reading)};
}

std::string_view month_name(chrono::year_month_day date) {
  constexpr std::string_view names = "JanFebMarAprMayJunJulAugSepOctNovDec";
  return names.substr(std::size_t{3} * (unsigned{date.month()} - 1), 3);
}

std::string day_text(ClockTime reading) {
  return fmt::format("{} {}", unsigned{date_at(reading).day()}, month_name(date_at(reading)));
}

/// A few round clock times that span `from` to `until`, with their labels.
std::vector<std::pair<ClockTime, std::string>> round_readings(ClockTime from, ClockTime until) {
  constexpr std::int64_t day = 86'400;
  constexpr std::int64_t round_seconds[] = {
      1,    2,    5,      10,     15,     30,  60,      120,     300,     600,      900,     1800,
      3600, 7200, 10'800, 21'600, 43'200, day, 2 * day, 4 * day, 7 * day, 14 * day, 21 * day};
  std::vector<std::pair<ClockTime, std::string>> readings;
  for (const std::int64_t seconds : round_seconds) {
    const chrono::seconds step{seconds};
    if (until - from > most_time_ticks * step) continue;
    for (ClockTime at{from.time_since_epoch() / step * step}; at <= until; at += step) {
      readings.emplace_back(at, at == chrono::floor<chrono::days>(at)
                                    ? day_text(at)
                                    : iso_text(at).substr(11, seconds < 60 ? 8 : 5));
    }
    return readings;
  }
  const std::int64_t least_months = (until - from) / chrono::months{1} / most_time_ticks + 1;
  const chrono::months step{least_months <= 4   ? least_months
                            : least_months <= 6 ? 6
                                                : (least_months + 11) / 12 * 12};
  for (auto date = date_at(from).year() / 1 / 1; chrono::local_days{date} <= until; date += step)
    readings.emplace_back(chrono::local_days{date},
                          fmt::format("{} {}", month_name(date), int{date.year()}));
  return readings;
}

}  // namespace

std::string clock_text(const detail::Zone& zone, Time time) {
  return iso_text(reading_at(zone, time)).substr(0, 19).replace(10, 1, " ");
}

TimeAxis::TimeAxis(detail::Zone zone, Time from, Time until)
    : zone_(std::move(zone)), from_(from), until_(std::max(until, from + chrono::seconds{1})) {}

Scale TimeAxis::scale() const {
  const ClockTime first = reading_at(zone_, from_);
  const ClockTime last = reading_at(zone_, until_);
  const auto full_date = [](ClockTime at) {
    return fmt::format("{} {}", day_text(at), int{date_at(at).year()});
  };
  Scale scale{fmt::format("{}{}, {}",
                          date_at(first) == date_at(last) ? "" : full_date(first) + " to ",
                          full_date(last), zone_.name())};
  scale.reach = {0, x(until_)};
  for (auto& [reading, label] : round_readings(first, last)) {
    const Time time = zone_.instants_of(reading).first;
    if (time >= from_ && time <= until_) scale.ticks.push_back({x(time), std::move(label)});
  }
  return scale;
}

Scale TimeAxis::even_scale(std::span<const Time> times) const {
  Scale even = scale();
  even.reach = {0, static_cast<double>(times.size())};
  const auto least_spacing = even.reach[1] / (most_time_ticks + 1);
  ClockTime last{};
  // A round time that falls in a night moves on to the next open, which is labelled with its day.
  for (const Tick& tick : std::exchange(even.ticks, {})) {
    const auto next =
        std::ranges::lower_bound(times, tick.value, {}, [this](Time time) { return x(time); });
    const auto place = static_cast<double>(next - times.begin());
    if (next == times.end() ||
        (!even.ticks.empty() && place - even.ticks.back().value < least_spacing))
      continue;
    const ClockTime at = reading_at(zone_, *next);
    even.ticks.push_back({place, date_at(at) == date_at(std::exchange(last, at))
                                     ? iso_text(at).substr(11, 5)
                                     : day_text(at)});
  }
  return even;
}

void TimeAxis::mark(Chart& chart, const Incidents& incidents) const {
  for (const auto& [spans, style] : {std::pair{&incidents.gaps, "gap-mark"},
                                     {&incidents.changes, "alarm-mark"},
                                     {&incidents.silences, "alarm-mark"}}) {
    for (const auto [from, until] : *spans) {
      if (until >= from_ && from <= until_)
        chart.shade(x(std::max(from, from_)), x(std::min(until, until_)), style);
    }
  }
}

}  // namespace durcast::cli
