#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>

#include <engine/studies/tick_simulator.hpp>
#include <models/random.hpp>

namespace durcast::detail {
namespace {

constexpr std::int64_t cent = billion / 100;
constexpr int burn_in = 500;
constexpr Time last_time{std::chrono::sys_days{std::chrono::year{2200} / 1 / 1}};

/// A first mid that is far enough above zero for the stream's moves.
std::int64_t starting_mid(const Stream& stream) {
  const bool absolute = stream.kind == StreamKind::price && !stream.relative;
  const Int128 roomy = absolute ? 1000 * stream.threshold.billionths : 0;
  return static_cast<std::int64_t>(
      std::clamp<Int128>(roomy, Int128{100} * billion, Int128{billion} * billion));
}

}  // namespace

TickSimulator::TickSimulator(const StreamModels& entry, const Market& market, Time start,
                             std::uint64_t seed)
    : symbol_(entry.symbol),
      stream_(entry.stream),
      calendar_(market),
      seasonality_(entry.seasonal),
      resolution_(std::max(entry.resolution, Duration{1})),
      key_(random_key(seed, entry.symbol)),
      simulator_(entry.fits.at(0).spec, key_, to_seconds(entry.resolution)),
      has_user_covariates_(!entry.fits[0].spec.covariates.empty()),
      first_mid_(starting_mid(stream_)),
      mid_(first_mid_) {
  for (int i = 0; i < burn_in; ++i) simulator_.next();
  open_from(start);
}

void TickSimulator::open_from(Time time) {
  for (period_ = calendar_.period_at(time); period_.closed;) {
    period_ = calendar_.period_at(period_.end);
  }
  time_ = period_.begin;
  opening_ = true;
}

void TickSimulator::move_price(std::uint64_t bits) {
  std::int64_t step = (bits & 6) == 0 ? cent : 0;
  if (stream_.kind == StreamKind::price) {
    const Int128 threshold = stream_.threshold.billionths;
    step = static_cast<std::int64_t>(
        stream_.relative ? mid_ * threshold / (Int128{10'000} * billion) + 1 : threshold);
  }
  const bool up = mid_ - step < first_mid_ / 2 || ((bits & 1) != 0 && mid_ < 2 * first_mid_);
  mid_ += up ? step : -step;
}

void TickSimulator::tick(std::vector<Event>& events) {
  if (time_ >= last_time)
    throw std::runtime_error("the simulated clock has run past the year 2200");
  const std::uint64_t bits = random_bits(key_, ticks_++);
  move_price(bits);
  events.push_back(Event::quote(symbol_, time_, {mid_ - cent}, {mid_ + cent}));

  const bool by_volume = stream_.kind >= StreamKind::volume;
  const Size size =
      by_volume ? stream_.threshold : Size::units(std::int64_t{100} * (1 + std::countl_one(bits)));
  // A spell that a quote ends starts before the trade on that row.
  const Covariates at_quote = activity_.at(time_, period_.session);
  const auto trade = [&](Side side) {
    const std::int64_t spread = stream_.trade_prices ? 0 : side == Side::buy ? cent : -cent;
    events.push_back(Event::trade(symbol_, time_, {mid_ + spread}, size, side));
    activity_.see(events.back(), side, period_.session);
  };
  const bool buy = stream_.kind == StreamKind::buy_volume ||
                   (stream_.kind != StreamKind::sell_volume && (bits & 8) != 0);
  trade(buy ? Side::buy : Side::sell);
  if (stream_.kind == StreamKind::both_volume) trade(buy ? Side::sell : Side::buy);
  if (!opening_) ++spells_;
  wait(stream_.follows_quotes() ? at_quote : activity_.at(time_, period_.session));
}

void TickSimulator::wait(Covariates covariates) {
  if (has_user_covariates_) covariates.fill(NAN);
  const auto nanosecond = (time_ - std::chrono::floor<std::chrono::seconds>(time_)).count();
  const double seconds = simulator_.next({seasonality_.log_factor(period_.start_at(time_).clock),
                                          covariates,
                                          {.nanosecond = static_cast<std::int32_t>(nanosecond)}});
  const auto ticks = std::llround(std::min(seconds, 1e9) / to_seconds(resolution_));
  const Time next = time_ + std::max<std::int64_t>(1, ticks) * resolution_;
  const std::int64_t session = period_.session;
  while (!period_.contains(next)) {
    period_ = calendar_.period_at(period_.end);
    if (period_.closed || period_.session != session) {  // The close drops the spell.
      open_from(period_.begin);
      return;
    }
  }
  time_ = next;
  opening_ = false;
}

}  // namespace durcast::detail
