// Each forecast is a long-run mean times exp(w · x). The features x are the logs of recent means
// over the long run, as in a HAR model (Corsi 2009), the time of day and the price's position.
// Twice a horizon the features are put aside, and a horizon later the weights learn from what was
// realised. The variance is learnt from returns over a tenth of the horizon, and then scaled to the
// whole.

#include <models/horizon_model.hpp>
#include <models/variance_ratio.hpp>

#include "horizon/fading_means.hpp"
#include "horizon/horizon_target.hpp"
#include "horizon/outcome_laws.hpp"
#include "horizon/price_position.hpp"
#include "horizon/thin_hours.hpp"
#include "horizon/tick_finder.hpp"

namespace durcast::detail {

class HorizonModel::State {
 public:
  explicit State(double horizon)
      : horizon_(horizon),
        interval_(horizon / intervals_per_horizon),
        means_(horizon),
        position_(horizon),
        shared_means_(horizon),
        // The priors are in the order of the features in `predict`.
        variance_({1, 0, 0.5F, 0.2F, 0.15F, 0.1F, 0.1F, 0.25F, 0.5F, 0.4F, 0, 0, 0, 0, 0, 0}, 40,
                  {0.16F, 0.02F, -0.06F, 0.12F, 0.1F, 0.2F, 0.2F, 0.06F}, {horizon / 2, 6}),
        trades_({1, 0, 0.3F, 0.15F, 0.35F, 0.4F, 0, 0}, 20,
                {0.02F, 0.06F, 0.12F, 0.1F, 0.14F, -0.02F, 0.12F, 0.14F}, {horizon / 2, 2}),
        volume_({1, 0, 0.3F, 0.1F, 0.25F, 0.05F, 0.1F, 0.4F}, 20,
                {0, 0.08F, 0.16F, 0.12F, 0.14F, -0.02F, 0.12F, 0.16F}, {horizon / 2, 2}) {}

  void start(double second_of_day, std::optional<double> since_open) {
    second_of_day_ = second_of_day;
    position_.interrupt();
    // In the first session the means come from the open itself, so the opening feature stays off.
    if (since_open && means_.count() > 0) seconds_since_open_ = *since_open;
    for (Pending& pending : pending_) pending.waiting = false;
    quiet_intervals_ = 0;
    current_ = false;
  }

  void set_regular_hours(const std::optional<RegularHours>& hours) {
    regular_ = hours;
    if (!hours || std::exchange(knows_thin_hours_, true)) return;
    // All that was learnt so far mixes the two kinds of hours, and would mislead for weeks.
    means_ = FadingMeans(horizon_);
    variance_.forget();
    trades_.forget();
    volume_.forget();
    outcomes_ = {};
    current_ = false;
  }

  void set_close(double seconds) {
    seconds_to_close_ = seconds;
    current_ = false;
  }

  void observe(const MarketInterval& interval) {
    const bool thin = regular_part(interval_).length < interval_ / 2;
    current_ = false;
    second_of_day_ += interval_;
    if (second_of_day_ >= day) second_of_day_ -= day;
    seconds_to_close_ -= interval_;
    price_ = interval.price;
    if (thin) [[unlikely]] {
      // The auction's prints come just after the close, and are no sign of the hours after it.
      if (std::exchange(in_thin_hours_, true)) thin_.observe(interval, interval_);
      if (means_.count() > 0) seconds_since_open_ = 0;
      for (Pending& pending : pending_) pending.waiting = false;
      return;
    }
    in_thin_hours_ = false;
    means_.add(interval);
    position_.add(interval);
    seconds_since_open_ += interval_;
    quiet_intervals_ = interval.active ? 0 : quiet_intervals_ + 1;
    // The returns of a horizon's first tenth began before it.
    const bool begun_before = phase_ % half < intervals_per_horizon / lags_per_horizon;
    for (std::size_t place = 0; place < pending_.size(); ++place) {
      Totals& sums = pending_[place].sums;
      sums.variance += begun_before && place == phase_ / half ? 0 : interval.squared_return;
      sums.trades += interval.trades;
      sums.volume += interval.volume;
      pending_[place].log_return += interval.log_return;
    }
    if (++phase_ == intervals_per_horizon) phase_ = 0;
    if (phase_ % half == 0) score_and_restart(phase_ / half);
  }

  void interrupt() {
    means_.forget_silence();
    current_ = false;
  }

  HorizonValues forecast(double open_seconds) {
    const RegularHours regular = regular_part(open_seconds);
    const double share = regular.length / horizon_;
    if (share < 1) {
      predict(regular);
      current_ = false;
    } else if (!std::exchange(current_, true)) {
      predict({0, horizon_});
    }
    // The first intervals are no guide, and neither is a single event.
    constexpr float fewest_events = 2.5F;
    const bool begun = means_.count() >= half;
    const bool traded = begun && means_.total(trades) >= fewest_events;
    HorizonValues values;
    if (begun && means_.total(price_changes) >= fewest_events && means_.has_seen(squared_return))
      values.variance = values_.variance * variance_ratio_.value();
    if (traded) values.trades = share * values_.trades;
    if (traded && means_.has_seen(volume)) values.volume = share * values_.volume;
    if (regular.length < open_seconds) add_thin_hours(values, regular.length, open_seconds);
    return values;
  }

  [[nodiscard]] HorizonDistributions distributions(const ForecastBasis& basis) const {
    return laws_.distributions(basis, tick_.tick());
  }

  [[nodiscard]] bool warming_up() const {
    const float events = means_.total(trades) + means_.total(price_changes);
    // The warm-up needs both time and events, since a thin symbol has few events in a horizon.
    constexpr int warm_up_horizons = 10;
    constexpr int warm_up_events = 20;
    return means_.count() < warm_up_horizons * intervals_per_horizon || events < warm_up_events;
  }
  [[nodiscard]] const Outcomes& outcomes() const { return outcomes_; }

  void transfer(StateArchive& archive) {
    archive(means_, variance_, trades_, volume_, second_of_day_, seconds_since_open_,
            quiet_intervals_, phase_, outcomes_.seconds, outcomes_.forecast_variance,
            outcomes_.realised_variance);
    archive.require(phase_ < intervals_per_horizon && second_of_day_ >= 0 &&
                    second_of_day_ < 2 * 86'400);
    for (Pending& pending : pending_) {
      archive(pending.waiting, pending.judged, pending.seen, pending.bin, pending.sums.variance,
              pending.sums.trades, pending.sums.volume);
      archive.require(pending.bin < variance_.daily().size());
    }
  }
  void transfer_level(StateArchive& archive) {
    archive(variance_ratio_, pending_[0].log_return, pending_[1].log_return, regular_,
            knows_thin_hours_, in_thin_hours_, thin_);
  }
  void transfer_distributions(StateArchive& archive) {
    archive(position_, shared_means_, tick_, laws_, price_, seconds_to_close_, pending_[0].basis,
            pending_[1].basis);
    variance_.transfer_shared(archive);
    trades_.transfer_shared(archive);
    volume_.transfer_shared(archive);
  }
  /// Format 1 judged the level by short returns, and did not store the pending horizons' log
  /// returns.
  void upgrade_format_1() {
    outcomes_ = {};
    for (Pending& pending : pending_)
      pending.log_return = std::sqrt(pending.sums.variance * interval_);
  }

 private:
  using enum FadingMeans::Figure;
  static constexpr double day = 86'400;
  static constexpr double least_variance = 1e-16;
  static constexpr std::uint32_t half = intervals_per_horizon / 2;
  static constexpr double variance_unit = FadingMeans::return_unit * FadingMeans::return_unit;

  struct Totals {
    double variance = 0;
    double trades = 0;
    double volume = 0;
  };

  /// A horizon whose outcome is still being observed.
  struct Pending {
    bool waiting = false;
    /// Whether it was forecast after the warm-up, and so counts in `outcomes_`.
    bool judged = false;
    /// Whether any move, trade and volume had been seen. Before that there is no scale to learn on.
    std::array<bool, 3> seen{};
    std::uint32_t bin = 0;
    Totals sums;
    double log_return = 0;
    /// It has no values if it was forecast during the warm-up.
    ForecastBasis basis;
  };

  /// The part of the next `seconds` that lies in regular hours. Its `open` is in seconds from now.
  [[nodiscard]] RegularHours regular_part(double seconds) const {
    if (!regular_) return {0, seconds};
    const double since_open = std::fmod(second_of_day_ - regular_->open + day, day);
    const double today = std::clamp(regular_->length - since_open, 0.0, seconds);
    const double next = std::clamp(since_open + seconds - day, 0.0, regular_->length);
    return {today > 0 ? 0 : std::min(day - since_open, seconds), today + next};
  }

  void add_thin_hours(HorizonValues& values, double regular, double open) const {
    if (regular == 0 && !thin_.ready()) values = {};
    const double thin = open - regular;
    const ThinHours::Rates& rates = thin_.rates();
    if (values.trades) *values.trades += thin * rates.trades;
    if (values.volume) *values.volume += thin * rates.volume;
    if (!values.variance) return;
    values.variance =
        (*values.variance * regular + rates.variance * variance_ratio_.value() * thin) / open;
    if (*values.variance < least_variance) values.variance.reset();
  }

  /// Sets `values_` for this part of the coming horizon.
  void predict(const RegularHours& part) {
    bin_ = variance_.daily().bin_at(second_of_day_ + (part.open + part.length / 2));
    // The last column, long run over long run, is always 1. It is reused for other values that need
    // logs.
    FadingMeans::Table x = means_.ratios();
    const float todays_variance = x[squared_return][2];
    const float mean_return = means_.long_run(absolute_return);
    const auto lag = static_cast<float>(horizon_ / lags_per_horizon);
    x[0][3] = variance_.daily().factor(bin_);
    x[1][3] = trades_.daily().factor(bin_);
    x[2][3] = volume_.daily().factor(bin_);
    x[3][3] = std::max(mean_return * mean_return / (means_.long_run(squared_return) * lag), 0.067F);
    for (auto& row : x) {
      for (float& value : row) value = rough_log(value);
    }
    // Low where a few jumps make most of the long-run variance.
    // That is no news if the price seldom moves at all.
    const float changes_per_lag =
        means_.long_run(price_changes) * intervals_per_horizon / lags_per_horizon;
    const float thin_tails = (x[3][3] + 1.2F) * std::min(1.0F, 10 * changes_per_lag);
    const double age = (seconds_since_open_ + horizon_ / 2) / 400;
    const float opening = age < 12 ? std::exp(static_cast<float>(-age)) : 0;
    const double usual_variance =
        std::max(least_variance, variance_unit * means_.long_run(squared_return) * todays_variance);
    std::ranges::copy(position_.features(usual_variance), shared_.begin());
    shared_[PricePosition::feature_count] = round_times(second_of_day_ + part.open, part.length);
    shared_[PricePosition::feature_count + 1] = closing();
    const SharedFeatures shared = shared_means_.centred(shared_);
    const auto& [squares, sizes, changes, counts, amounts] = x;
    values_.variance = std::max(
        least_variance,
        variance_unit * variance_.predict(means_.long_run(squared_return),
                                          {x[0][3], 1, opening, thin_tails, squares[0], squares[1],
                                           squares[2], sizes[0], sizes[1], sizes[2], changes[0],
                                           changes[1], changes[2], counts[0], counts[1], counts[2]},
                                          shared));
    values_.trades = trades_.predict(
        intervals_per_horizon * means_.long_run(trades),
        {x[1][3], 1, opening, counts[0], counts[1], counts[2], sizes[1], amounts[1]}, shared);
    values_.volume = volume_.predict(
        intervals_per_horizon * means_.long_run(volume),
        {x[2][3], 1, opening, counts[0], counts[1], amounts[0], amounts[1], amounts[2]}, shared);
  }

  /// News and orders cluster on the quarter, half and whole hour. This feature counts which of the
  /// three fall within the horizon, scaled down for long horizons, which nearly always hold them.
  [[nodiscard]] float round_times(double from, double length) const {
    double count = 0;
    for (const double period : {900, 1800, 3600}) {
      const auto before = [period](double time) { return std::ceil(time / period - 1e-9); };
      count += std::min(1.0, before(from + length) - before(from));
    }
    return static_cast<float>(count / (3 * std::sqrt(std::max(1.0, horizon_ / 60))));
  }

  /// Rises to 1 over the last half hour or so before the close.
  [[nodiscard]] float closing() const {
    const double ahead = std::max(0.0, seconds_to_close_ - horizon_ / 2) / 1800;
    return ahead < 12 && seconds_to_close_ >= 0 ? std::exp(static_cast<float>(-ahead)) : 0;
  }

  /// Learns from the horizon that has just passed, and begins the next in its place.
  void score_and_restart(std::size_t place) {
    Pending& pending = pending_[place];
    const double usual_wait =
        interval_ / (means_.long_run(price_changes) + means_.long_run(trades));
    if (pending.waiting && !is_stalled(quiet_intervals_ * interval_, usual_wait)) {
      constexpr int intervals_within =
          intervals_per_horizon - intervals_per_horizon / lags_per_horizon;
      const double realised = pending.sums.variance / intervals_within;
      const double squared = pending.log_return * pending.log_return / horizon_;
      if (pending.judged) {
        outcomes_.seconds += horizon_ / 2;
        outcomes_.forecast_variance +=
            horizon_ / 2 * variance_unit * variance_.waiting_value(place) * variance_ratio_.value();
        outcomes_.realised_variance += horizon_ / 2 * squared;
      }
      variance_ratio_.add(squared, realised, 0.5);
      const float moves = intervals_per_horizon * means_.long_run(price_changes);
      const float count = intervals_per_horizon * means_.long_run(trades);
      if (pending.seen[0]) variance_.learn(place, pending.bin, realised / variance_unit, moves);
      if (pending.seen[1]) trades_.learn(place, pending.bin, pending.sums.trades, count);
      if (pending.seen[2]) volume_.learn(place, pending.bin, pending.sums.volume, count);
      laws_.learn(pending.basis, tick_.tick(), price_, pending.sums.trades, pending.sums.volume);
      if (pending.basis.price > 0) tick_.observe(price_ - pending.basis.price);
    }
    const HorizonValues values = forecast(horizon_);
    shared_means_.add(shared_);
    current_ = false;
    variance_.store_prediction(place);
    trades_.store_prediction(place);
    volume_.store_prediction(place);
    pending = {true,
               values.variance && !warming_up(),
               {means_.has_seen(squared_return), means_.has_seen(trades), means_.has_seen(volume)},
               bin_,
               {},
               0,
               {warming_up() ? HorizonValues{} : values, horizon_, price_}};
  }

  double horizon_;
  double interval_;
  FadingMeans means_;
  PricePosition position_;
  /// The shared features of the latest prediction, before centring.
  SharedFeatures shared_{};
  SharedMeans shared_means_;
  /// The price at the end of the last interval, in billionths.
  double price_ = 0;
  double seconds_to_close_ = std::numeric_limits<double>::infinity();
  double second_of_day_ = 0;
  double seconds_since_open_ = 1e9;
  std::uint32_t quiet_intervals_ = 0;
  /// Counts the intervals of one horizon. A pending horizon begins at 0 and at `half`.
  std::uint32_t phase_ = 0;
  std::array<Pending, 2> pending_;
  /// Whether `values_` and `bin_` are up to date.
  bool current_ = false;
  Totals values_;
  std::uint32_t bin_ = 0;
  Outcomes outcomes_;
  VarianceRatio variance_ratio_;
  std::optional<RegularHours> regular_;
  bool knows_thin_hours_ = false;
  bool in_thin_hours_ = false;
  ThinHours thin_;
  HorizonTarget<16> variance_;
  HorizonTarget<8> trades_;
  HorizonTarget<8> volume_;
  TickFinder tick_;
  OutcomeLaws laws_;
};

HorizonModel::HorizonModel(double horizon_seconds)
    : state_(std::make_unique<State>(horizon_seconds)) {}
HorizonModel::HorizonModel(const HorizonModel& other)
    : state_(std::make_unique<State>(*other.state_)) {}
HorizonModel::HorizonModel(HorizonModel&&) noexcept = default;
HorizonModel::~HorizonModel() = default;

void HorizonModel::start(double second_of_day, std::optional<double> since_open) {
  state_->start(second_of_day, since_open);
}
void HorizonModel::set_regular_hours(const std::optional<RegularHours>& hours) {
  state_->set_regular_hours(hours);
}
void HorizonModel::set_close(double seconds) { state_->set_close(seconds); }
void HorizonModel::observe(const MarketInterval& interval) { state_->observe(interval); }
void HorizonModel::interrupt() { state_->interrupt(); }
HorizonValues HorizonModel::forecast(double open_seconds) { return state_->forecast(open_seconds); }
HorizonDistributions HorizonModel::distributions(const HorizonValues& values, double open_seconds,
                                                 double price) const {
  return state_->distributions({values, open_seconds, price});
}
bool HorizonModel::warming_up() const { return state_->warming_up(); }
const HorizonModel::Outcomes& HorizonModel::outcomes() const { return state_->outcomes(); }
void HorizonModel::transfer(StateArchive& archive) { state_->transfer(archive); }
void HorizonModel::transfer_level(StateArchive& archive) { state_->transfer_level(archive); }
void HorizonModel::transfer_distributions(StateArchive& archive) {
  state_->transfer_distributions(archive);
}
void HorizonModel::upgrade_format_1() { state_->upgrade_format_1(); }

}  // namespace durcast::detail
