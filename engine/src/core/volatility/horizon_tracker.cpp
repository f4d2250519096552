#include "core/volatility/horizon_tracker.hpp"

namespace durcast::detail {

void HorizonTracker::start(Time time, Time midnight, const RunningTotals& now,
                           std::optional<Duration> since_open) {
  interval_end_ = next_multiple(time + Duration{1}, interval_);
  sampler_.start(time, now.price);
  sums_ = sampler_.sums();
  totals_ = now;
  model_.start(second_of_day(interval_end_ - interval_, midnight),
               since_open ? std::optional(to_seconds(*since_open)) : std::nullopt);
}

void HorizonTracker::close_interval(const RunningTotals& now) {
  sampler_.sample_before(interval_end_ + Duration{1}, now.price);
  const Sampler::Sums& sums = sampler_.sums();
  MarketInterval interval = now.since(totals_);
  if (interval.active) totals_ = now;
  if (sums.absolute != sums_.absolute) {
    const double share = 1 / std::max(sums.samples - sums_.samples, 1.0);
    interval.squared_return = share * (sums.squared - sums_.squared);
    interval.absolute_return = share * (sums.absolute - sums_.absolute);
  }
  // Overlapping returns still contain a move some intervals later, and those do not count as
  // silent.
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

ClockCheck HorizonTracker::clock_check() const {
  const auto& [seconds, forecast_variance, realised_variance] = model_.outcomes();
  return {seconds, forecast_variance, realised_variance};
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
    if (!archive.loading() || !archive.exhausted()) model_.transfer_distributions(archive);
  }
  archive.require(is_plausible(interval_end_));
}

}  // namespace durcast::detail
