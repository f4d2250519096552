#include "core/volatility/horizon_tracker.hpp"

namespace durcast::detail {

void HorizonTracker::start(Time time, Time midnight, const RunningTotals& now,
                           std::optional<Duration> since_open) {
  interval_end_ = next_multiple(time + Duration{1}, interval_);
  sampler_.start(time, now.price);
  sums_ = sampler_.sums();
  totals_ = now;
  constexpr std::chrono::hours day{24};
  model_.start(to_seconds(((interval_end_ - interval_ - midnight) % day + day) % day),
               since_open ? std::optional(to_seconds(*since_open)) : std::nullopt);
}

void HorizonTracker::close_interval(const RunningTotals& now) {
  sampler_.sample_before(interval_end_ + Duration{1}, now.price);
  const Sampler::Sums& sums = sampler_.sums();
  MarketInterval interval{.active = now.events != totals_.events};
  if (sums.absolute != sums_.absolute) {
    const double share = 1 / std::max(sums.samples - sums_.samples, 1.0);
    interval.squared_return = share * (sums.squared - sums_.squared);
    interval.absolute_return = share * (sums.absolute - sums_.absolute);
  }
  if (interval.active) {
    if (now.price != totals_.price) interval.log_return = std::log(now.price / totals_.price);
    interval.price_changes = static_cast<double>(now.price_changes - totals_.price_changes);
    interval.trades = static_cast<double>(now.trades - totals_.trades);
    const Int128 volume = now.volume - totals_.volume;
    // The conversion of 128 bits is a slow call.
    interval.volume =
        1e-9 * (volume <= INT64_MAX ? static_cast<double>(static_cast<std::int64_t>(volume))
                                    : static_cast<double>(volume));
    totals_ = now;
  }
  // The returns that hold a move go on after it, and are no part of a silence.
  interval.active = interval.active || interval.squared_return > 0;
  sums_ = sums;
  const double seconds = 1e-9 * static_cast<double>(interval_.count());
  realised_.seconds += seconds;
  realised_.variance += seconds * interval.squared_return;
  realised_.trades += interval.trades;
  realised_.volume += interval.volume;
  realised_.log_return += interval.log_return;
  interval_end_ += interval_;
  model_.observe(interval);
}

const HorizonForecast& HorizonTracker::forecast(const HorizonForecast& begun,
                                                const MarketHours::OpenTime& open,
                                                bool positive_price) {
  const HorizonValues values = model_.forecast(to_seconds(open.length));
  HorizonForecast& record = latest_.emplace(begun);
  record.horizon = horizon_;
  record.until = open.until;
  if (values.variance && positive_price) record.volatility = std::sqrt(*values.variance);
  record.trades = values.trades;
  record.volume = values.volume;
  record.warmup = model_.warming_up();
  record.realised = realised_;
  return record;
}

HorizonView HorizonTracker::view() const {
  const auto& [seconds, forecast_variance, realised_variance] = model_.outcomes();
  return {horizon_, latest_, {seconds, forecast_variance, realised_variance}};
}

void HorizonTracker::transfer(StateArchive& archive) {
  archive(interval_end_, sampler_, sums_.samples, sums_.squared, sums_.absolute, totals_,
          realised_.seconds, realised_.variance, realised_.trades, realised_.volume, model_);
  // Snapshot format 1 ends here.
  if (archive.loading() && archive.exhausted()) {
    model_.upgrade_format_1();
  } else {
    archive(realised_.log_return);
    model_.transfer_level(archive);
  }
  archive.require(is_plausible(interval_end_));
}

}  // namespace durcast::detail
