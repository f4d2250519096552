#include "order/order_check.hpp"

#include <algorithm>

#include <fmt/format.h>

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

/// A step back of up to this is common disorder, and says nothing of the clock.
constexpr Duration usual_disorder = 1min;

/// A zone whose clocks show this reading twice, or null. The list has one zone for each set of
/// nights on which the clocks of a large market go back, or once did.
const char* zone_that_repeats(ClockTime reading) {
  for (const char* const name :
       {"America/New_York", "Europe/London", "Europe/Berlin", "Europe/Athens", "Europe/Moscow",
        "Asia/Jerusalem", "Africa/Cairo", "Australia/Sydney", "Pacific/Auckland",
        "America/Santiago", "America/Sao_Paulo", "America/Mexico_City"}) {
    try {
      const Zone::Instants instants = Zone(name).instants_of(reading);
      if (!instants.skipped && instants.first != instants.second) return name;
    } catch (const std::invalid_argument&) {
      continue;  // This system lacks the zone.
    }
  }
  return nullptr;
}

auto date_of(ClockTime reading) { return std::chrono::floor<std::chrono::days>(reading); }

}  // namespace

void OrderCheck::take(const Conditioner::Fault& fault) {
  using enum Conditioner::Fault::Kind;
  if (refused_at_) return;
  if (fault.kind == resent || fault.kind == other_party) {
    control_.leave_out(fault.kind == resent ? "of trades that were sent twice"
                                            : "for the other party to a trade");
    return;
  }
  const Time time = fault.events.front().time;
  // The last rows before a step back look stray if few others have come with them.
  const Time from = fault.kind == late ? fault.latest : time;
  const auto back =
      std::ranges::find_if(fault.events, [from](const Event& event) { return event.time < from; });
  if (const std::string cause = misreading(from, {back, fault.events.end()}); !cause.empty()) {
    refused_at_ = fault.place;
    input_.failure = std::make_exception_ptr(std::runtime_error(
        fmt::format("{}: the stamps go back from {} to {}, {}", place(fault.place), to_string(from),
                    to_string(back->time), cause)));
  } else if (fault.kind == late) {
    if (out_of_order_++ == 0)
      first_fault_ = fmt::format("{}: {} comes after {}", place(fault.place), to_string(time),
                                 to_string(from));
  } else {
    ++events_;
    const std::uint64_t stray_before = std::exchange(last_stray_, fault.place);
    if (stray_before == fault.place) return;
    const std::string text =
        fmt::format("{}: {} is later than the rows after it", place(fault.place), to_string(time));
    control_.leave_out("stamped far ahead of the rows around", text);
    // The first stray does not count as out of order, so that it cannot fail a short file.
    if (stray_before != 0 && out_of_order_++ == 0) first_fault_ = text;
  }
}

std::string OrderCheck::misreading(Time from, std::span<const Event> after) {
  if (after.empty() || from - after[0].time <= usual_disorder) return {};
  const Time to = after[0].time;
  const Time hour = std::chrono::floor<std::chrono::hours>(to);
  if (control_.options.zone.empty() && zone_.name() == "UTC" && from < hour + 1h &&
      std::exchange(hour_looked_up_, hour) != hour) {
    if (const char* const zone = zone_that_repeats(on_clock(to)))
      return fmt::format(
          "in the hour that comes twice when the clocks go back in {}. If they are local times, "
          "give their zone with `zone`; otherwise give `zone=UTC`",
          zone);
  }
  // No night session opens before 15:00, and none is followed by a morning less than six hours
  // earlier on the clock. In a shuffled file, the next few rows would not carry on from the
  // morning.
  constexpr Duration earliest_evening = 15h;
  constexpr Duration least_step = 6h;
  constexpr std::size_t rows_that_confirm = 8;
  const auto date = date_of(on_clock(from));
  if (from - to < least_step || date_of(on_clock(to)) != date) return {};
  const Time began = first_stamp_on_date_of(from);
  const bool carries_on =
      (after.size() == 1 ? out_of_order_ > 0 : after[1].time < from) &&
      std::ranges::all_of(after.first(std::min(after.size(), rows_that_confirm)),
                          [to](const Event& event) { return event.time >= to - usual_disorder; });
  if (on_clock(began) < date + earliest_evening || began >= from || !carries_on) return {};
  return "as when a night session bears the date of the next trading day. Give each row the date "
         "on which it happened; if a column has that, as CTP's ActionDay does, name it with "
         "`columns=date=NAME`";
}

bool OrderCheck::finish(PlacedEvents& batch, bool more) {
  if (refused_at_) {
    const auto is_refused = [this](std::uint64_t number) { return number >= *refused_at_; };
    batch.resize(std::ranges::find_if(batch.places, is_refused) - batch.places.begin());
    return false;
  }
  unscreened_ = batch.events;
  if (!batch.events.empty()) date_began_ = first_stamp_on_date_of(batch.events.back().time);
  events_ += batch.events.size();
  // Up to 1% of the events may be out of order.
  constexpr std::uint64_t events_per_fault = 100;
  if (more || input_.failure || out_of_order_ * events_per_fault <= events_) return more;
  input_.failure = std::make_exception_ptr(std::runtime_error(
      fmt::format("{}. In all {} of {} events ({:.1f}%) are out of order, and the limit is 1%; "
                  "`sort` puts them in order",
                  first_fault_, out_of_order_, events_,
                  100.0 * static_cast<double>(out_of_order_) / static_cast<double>(events_))));
  return false;
}

std::string OrderCheck::place(std::uint64_t number) const {
  return fmt::format("{}, {} {}", input_.name, input_.traits.unit, number);
}

ClockTime OrderCheck::on_clock(Time time) const {
  return ClockTime{time.time_since_epoch() + zone_.offset_at(time).lead};
}

Time OrderCheck::first_stamp_on_date_of(Time time) const {
  const ClockTime reading = on_clock(time);
  const Time midnight = time - (reading - date_of(reading));
  const auto is_on_date = [=](Time other) { return other >= midnight && other < midnight + 24h; };
  if (is_on_date(date_began_)) return date_began_;
  const auto first = std::ranges::find_if(unscreened_, is_on_date, &Event::time);
  return first == unscreened_.end() ? time : first->time;
}

}  // namespace durcast::detail
