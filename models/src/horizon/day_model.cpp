// The forecast rate is the daily curve's height times a level that decays from today's to the
// long-run one. Totals over a few fixed leads are forecast and scored continually, to learn the
// distribution around any total.

#include <tuple>

#include <models/day_model.hpp>
#include <models/variance_ratio.hpp>

#include "horizon/day_levels.hpp"
#include "horizon/outcome_laws.hpp"
#include "horizon/tick_finder.hpp"

namespace durcast::detail {
namespace {

/// The mean of exp(−t / lifetime) over a piece of time that starts at 0, and its value at the end.
struct Fading {
  explicit Fading(double length) noexcept {
    for (std::size_t speed = 0; speed < DayLevels::speeds; ++speed) {
      const double lifetimes = length / DayLevels::lifetimes[speed];
      const double lost = -std::expm1(-lifetimes);
      mean[speed] = lost / lifetimes;
      end[speed] = 1 - lost;
    }
  }

  std::array<double, DayLevels::speeds> mean{};
  std::array<double, DayLevels::speeds> end{};
};

constexpr double first_piece_seconds = 60;
const Fading over_first_piece(first_piece_seconds);
const Fading over_slot(DailyCurves::slot_seconds);

}  // namespace

class DayModel::State {
 public:
  void start(double second_of_day, double pause) {
    constexpr double shortest_night = 4 * 3600;
    second_of_day_ = second_of_day;
    levels_.pause(pause);
    day_age_ += std::max(pause, 0.0);
    if (pause >= shortest_night || day_age_ >= day) end_day();
    for (Lead& lead : leads_) lead.pending = {};
  }

  void observe(const MarketInterval& seen) {
    if (!seen.active && quiet_intervals_ == 0) at_last_event_ = levels_;
    quiet_intervals_ = seen.active ? 0 : quiet_intervals_ + 1;
    const std::size_t slot = DailyCurves::slot_at(second_of_day_);
    const auto& heights = curves_.heights(slot);
    const Flows amounts = {seen.log_return * seen.log_return, seen.trades, seen.volume};
    curves_.add(slot, seconds, amounts, {seen.price_changes, seen.trades, seen.trades});
    levels_.add(amounts, {seconds * heights[0], seconds * heights[1], seconds * heights[2]},
                seen.price_changes);
    second_of_day_ += seconds;
    if (second_of_day_ >= day) second_of_day_ -= day;
    day_age_ += seconds;
    if (day_age_ >= day) end_day();
    for (std::size_t place = 0; place < leads_.size(); ++place) {
      Pending& pending = leads_[place].pending;
      for (std::size_t flow = 0; flow < flow_count; ++flow) pending.sums[flow] += amounts[flow];
      pending.log_return += seen.log_return;
      pending.seconds_left -= seconds;
      if (pending.seconds_left <= 0) score_and_restart(place, seen.price);
    }
  }

  void keep_silence() { quiet_intervals_ = 0; }

  void interrupt() {
    if (quiet_intervals_ > 0) levels_ = at_last_event_;
    for (; quiet_intervals_ > 0; --quiet_intervals_) {
      second_of_day_ += second_of_day_ < seconds ? day - seconds : -seconds;
      curves_.remove(DailyCurves::slot_at(second_of_day_), seconds);
    }
  }

  [[nodiscard]] HorizonValues forecast(const OpenTimeAhead& ahead) const {
    HorizonValues values;
    if (!levels_.knows(variance_flow) && !levels_.knows(trade_flow)) return values;
    double open = 0;
    const Flows totals = walk(ahead, [&open](double /*until*/, double open_seconds,
                                             const Flows& /*so_far*/) { open = open_seconds; });
    if (levels_.knows(variance_flow) && open > 0)
      values.variance = totals[variance_flow] / open * variance_ratio_.value();
    if (levels_.knows(trade_flow)) values.trades = totals[trade_flow];
    if (levels_.knows(volume_flow)) values.volume = totals[volume_flow];
    return values;
  }

  [[nodiscard]] HorizonDistributions distributions(const ForecastBasis& basis) const {
    const LearntLeads near(basis.seconds);
    return leads_.at(near.shorter)
        .laws.distributions(basis, tick_.tick(), leads_.at(near.shorter + 1).laws,
                            static_cast<float>(near.weight_of_longer));
  }

  [[nodiscard]] std::optional<VolumePath> volume_path(const OpenTimeAhead& ahead,
                                                      bool closes) const {
    std::optional<VolumePath> result;
    if (!levels_.knows(volume_flow)) return result;
    VolumePath& path = result.emplace();
    constexpr std::size_t usual_knots = 100;
    path.knots.reserve(usual_knots);
    path.knots.emplace_back();
    std::ignore = walk(ahead, [&path](double until, double open_seconds, const Flows& so_far) {
      path.knots.push_back({until, open_seconds, so_far[trade_flow], so_far[volume_flow]});
    });
    if (!closes) {
      constexpr double century = 100 * 365 * day;
      const VolumePath::Knot end = path.knots.back();
      const Flows usual = levels_.parts().front();
      path.knots.push_back({end.seconds + century, end.open_seconds + century,
                            end.trades + century * usual[trade_flow],
                            end.volume + century * usual[volume_flow]});
    }
    for (std::size_t place = 0; place < leads_.size(); ++place) {
      const OutcomeLaws& laws = leads_[place].laws;
      path.shapes[place] = {laws.volume_shares(), laws.chance_of_none()};
    }
    return result;
  }

  [[nodiscard]] bool warming_up() const { return !curves_.has_seen_a_day() || has_few_events(); }

  void transfer(StateArchive& archive) {
    archive(curves_, levels_, at_last_event_, quiet_intervals_, second_of_day_, day_age_, leads_,
            tick_, variance_ratio_);
    archive.require(second_of_day_ >= 0 && second_of_day_ < day && quiet_intervals_ < 1'000'000);
  }

 private:
  static constexpr double day = 86'400;
  static constexpr double seconds = interval.count();

  /// A forecast that waits for its outcome. It has no values if it was made too early to count.
  struct Pending {
    ForecastBasis basis;
    double seconds_left = 0;
    Flows sums{};
    double log_return = 0;
  };
  struct Lead {
    OutcomeLaws laws;
    Pending pending;

    void transfer(StateArchive& archive) {
      archive(laws, pending.basis, pending.seconds_left, pending.sums, pending.log_return);
    }
  };

  [[nodiscard]] bool has_few_events() const {
    return levels_.events(variance_flow) + levels_.events(trade_flow) < 20;
  }

  void end_day() {
    // Forecasts without the curves were far worse than those with them will be.
    constexpr float forgotten_of_first_day = 0.85F;
    const bool was_first = !curves_.has_seen_a_day();
    curves_.end_day();
    for (Lead& lead : leads_) {
      if (was_first && curves_.has_seen_a_day()) lead.laws.forget_totals(forgotten_of_first_day);
    }
    day_age_ = 0;
  }

  /// Integrates the expected rates piece by piece, and returns the totals. Calls visit(time, open
  /// seconds so far, totals so far) at the start of each stretch and at the end of each piece.
  template <class Visit>
  [[nodiscard]] Flows walk(const OpenTimeAhead& ahead, const Visit& visit) const {
    DayLevels::Parts parts = levels_.parts();
    Flows totals{};
    double open = 0;
    for (const auto& [from, until] : ahead.stretches) {
      visit(from, open, totals);
      auto slot =
          static_cast<std::size_t>((ahead.second_of_day + from) / DailyCurves::slot_seconds);
      for (double time = from; time < until;) {
        const double slot_end =
            static_cast<double>(slot + 1) * DailyCurves::slot_seconds - ahead.second_of_day;
        // The fastest level fades within a slot, so the first pieces are shorter.
        const double end = std::min({until, slot_end, time + std::max(first_piece_seconds, open)});
        add_piece(end - time, curves_.heights(slot % DailyCurves::slot_count), parts, totals);
        open += end - time;
        visit(time = end, open, totals);
        if (end == slot_end) ++slot;
      }
    }
    return totals;
  }

  static void add_piece(double length, const std::array<float, flow_count>& heights,
                        DayLevels::Parts& parts, Flows& totals) {
    constexpr double rounding = 1e-6;
    if (length < rounding) return;
    const Fading fading = std::abs(length - DailyCurves::slot_seconds) < rounding ? over_slot
                          : std::abs(length - first_piece_seconds) < rounding     ? over_first_piece
                                                                                  : Fading(length);
    Flows level{};
    for (std::size_t speed = 0; speed < DayLevels::speeds; ++speed) {
      for (std::size_t flow = 0; flow < flow_count; ++flow) {
        level[flow] += parts[speed][flow] * fading.mean[speed];
        parts[speed][flow] *= fading.end[speed];
      }
    }
    for (std::size_t flow = 0; flow < flow_count; ++flow)
      totals[flow] += length * heights[flow] * level[flow];
  }

  /// Learns from the lead that has just passed, and forecasts the next.
  void score_and_restart(std::size_t place, double price) {
    // The tick is learnt from the shortest lead, and the variance ratio from one free of bid-ask
    // bounce.
    constexpr std::size_t lead_of_tick = 0;
    constexpr std::size_t lead_of_variance = 2;
    auto& [laws, pending] = leads_[place];
    if (pending.basis.seconds > 0 &&
        !is_stalled(quiet_intervals_ * seconds, levels_.usual_seconds_between_events())) {
      laws.learn(pending.basis, tick_.tick(), price, pending.sums[trade_flow],
                 pending.sums[volume_flow]);
      if (place == lead_of_tick) tick_.observe(price - pending.basis.price);
      if (place == lead_of_variance)
        variance_ratio_.add(pending.log_return * pending.log_return, pending.sums[variance_flow],
                            1);
    }
    const double length = LearntLeads::seconds[place];
    const OpenTimeAhead::Stretch whole{0, length};
    const HorizonValues values =
        has_few_events() ? HorizonValues{} : forecast({second_of_day_, {&whole, 1}});
    pending = {{values, length, price}, length};
  }

  DailyCurves curves_;
  DayLevels levels_;
  /// The levels before the present silence, and the intervals that it has lasted.
  DayLevels at_last_event_;
  std::uint32_t quiet_intervals_ = 0;
  /// At the start of the coming interval.
  double second_of_day_ = 0;
  /// The seconds since the curves were last updated.
  double day_age_ = 0;
  std::array<Lead, LearntLeads::seconds.size()> leads_;
  TickFinder tick_;
  VarianceRatio variance_ratio_;
};

DayModel::DayModel() : state_(std::make_unique<State>()) {}
DayModel::DayModel(const DayModel& other) : state_(std::make_unique<State>(*other.state_)) {}
DayModel::DayModel(DayModel&&) noexcept = default;
DayModel::~DayModel() = default;

void DayModel::start(double second_of_day, double pause) { state_->start(second_of_day, pause); }
void DayModel::observe(const MarketInterval& seen) { state_->observe(seen); }
void DayModel::keep_silence() { state_->keep_silence(); }
void DayModel::interrupt() { state_->interrupt(); }
HorizonValues DayModel::forecast(const OpenTimeAhead& ahead) const {
  return state_->forecast(ahead);
}
HorizonDistributions DayModel::distributions(const HorizonValues& values, double open_seconds,
                                             double price) const {
  return state_->distributions({values, open_seconds, price});
}
std::optional<VolumePath> DayModel::volume_path(const OpenTimeAhead& ahead, bool closes) const {
  return state_->volume_path(ahead, closes);
}
bool DayModel::warming_up() const { return state_->warming_up(); }
void DayModel::transfer(StateArchive& archive) { state_->transfer(archive); }

}  // namespace durcast::detail
