// The threshold Log-ACD model (Bauwens et al. 2000, equation 8): log1 in three regimes, which the
// last x chooses. Each regime has omega, alpha, beta and the shapes; the two thresholds come last.

#include <stdexcept>

#include "dynamics/recursion.hpp"
#include "estimation/estimate.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

constexpr std::size_t regime_count = 3;

template <class T>
std::span<T> regime_of(std::span<T> parameters, std::size_t regime) {
  const std::size_t size = (parameters.size() - 2) / regime_count;
  return parameters.subspan(regime * size, size);
}

template <class T>
class Threshold {
 public:
  Threshold(const LawEntry& law, std::span<const T> p, const Setup& setup)
      : log_thresholds_{log(value_of(p[p.size() - 2])), log(value_of(p.back()))},
        log_scale_(setup.log_scale),
        log_initial_(setup.log_initial) {
    if (!(log_thresholds_[0] < log_thresholds_[1])) {
      throw std::invalid_argument("threshold_1 must be below threshold_2");
    }
    for (std::size_t k = 0; k < regime_count; ++k) {
      const auto own = regime_of(p, k);
      regimes_.push_back({{law.build(own.subspan(3)), setup.levels}, own[0], own[1], own[2]});
    }
    restart();
  }

  void restart() {
    log_mean_ = log_initial_;
    regime_ = regime_after(log_initial_);
  }

  void restart_at(double log_mean) {
    log_mean_ = log_mean - log_scale_;
    regime_ = regime_after(log_mean - log_scale_);
    clamp_log_mean(log_mean_);
  }

  Scored<T> step(const Wait& wait, const Context& context) {
    const double log_unit = log_scale_ + context.log_season;
    const Scored<T> scored = regimes_[regime_].law.score(wait, log_mean_ + log_unit);
    const double log_x = wait.log_seconds - log_unit;
    regime_ = regime_after(log_x);
    const Regime& next = regimes_[regime_];
    log_mean_ = next.omega + next.alpha * log_x + next.beta * log_mean_;
    if (clamp_log_mean(log_mean_)) ++clamps_;
    return scored;
  }

  [[nodiscard]] Distribution forecast(const Context& context) const {
    return regimes_[regime_].law.scaled(log_mean_ + (log_scale_ + context.log_season));
  }
  [[nodiscard]] std::uint64_t clamps() const { return clamps_; }

  void transfer(StateArchive& archive) {
    archive(log_mean_, regime_, clamps_);
    archive.require(regime_ < regime_count);
  }

 private:
  struct Regime {
    SharedLaw<T> law;
    T omega;
    T alpha;
    T beta;
  };

  [[nodiscard]] std::size_t regime_after(double log_x) const {
    return (log_x > log_thresholds_[0] ? 1 : 0) + (log_x > log_thresholds_[1] ? 1 : 0);
  }

  std::vector<Regime> regimes_;
  std::array<double, 2> log_thresholds_;
  double log_scale_;
  double log_initial_;
  T log_mean_{};
  std::size_t regime_ = 0;
  std::uint64_t clamps_ = 0;
};

/// The logs of the distinct deciles of x. Each lies halfway to the next value, so that rounding
/// cannot move a tied duration across it.
Values log_deciles(const Training& training) {
  Values log_x;
  for (const Observation& spell : training.spells) {
    log_x.push_back(spell.wait.log_seconds - spell.context.log_season - log(training.scale));
  }
  std::ranges::sort(log_x);
  Values deciles;
  for (std::size_t tenth = 1; tenth < 10; ++tenth) {
    const double decile = log_x[log_x.size() * tenth / 10];
    const auto next = std::ranges::upper_bound(log_x, decile + 1e-9);
    if (next != log_x.end()) deciles.push_back((decile + *next) / 2);
  }
  deciles.erase(std::ranges::unique(deciles).begin(), deciles.end());
  return deciles;
}

class ThresholdFamily final : public Family {
 public:
  explicit ThresholdFamily(const ModelName& name) : Family(name), law_(find_law(name.law)) {
    name.require_plain();
    single_ = log1_family(name.with_dynamics("log1"));
  }

  [[nodiscard]] std::vector<Axis> axes() const override {
    std::vector<Axis> axes;
    for (const char* suffix : {"_1", "_2", "_3"}) {
      for (const Axis& axis : single_->axes()) axes.emplace_back(axis).name += suffix;
    }
    for (const char* name : {"threshold_1", "threshold_2"})
      axes.push_back(log_axis(name, 1e-30, 1e30));
    return axes;
  }
  [[nodiscard]] std::size_t smooth_count() const override { return axes().size() - 2; }

  void to_parameters(std::span<Dual> point) const override {
    for (std::size_t k = 0; k < regime_count; ++k) single_->to_parameters(regime_of(point, k));
    exponentiate(point.last(2));
  }
  void to_point(std::span<double> parameters) const override {
    for (std::size_t k = 0; k < regime_count; ++k) single_->to_point(regime_of(parameters, k));
    take_logs(parameters.last(2));
  }
  void rescale(std::span<Dual> parameters, double log_factor) const override {
    for (std::size_t k = 0; k < regime_count; ++k)
      single_->rescale(regime_of(parameters, k), log_factor);
    for (Dual& threshold : parameters.last(2)) threshold = threshold * exp(log_factor);
  }

  [[nodiscard]] Values example() const override {
    Values p = in_every_regime(single_->example());
    regime_of(std::span(p), 0)[0] -= 0.1;
    regime_of(std::span(p), 0)[1] -= 0.06;
    regime_of(std::span(p), 2)[2] -= 0.1;
    return p;
  }
  [[nodiscard]] std::vector<Nest> nests() const override {
    std::vector<Nest> nests = {{single_->name().text(), in_every_regime}};
    for (const Nest& nest : nests_by_law(name(), law_, 3)) {
      nests.push_back({nest.name, [lift = nest.lift](std::span<const double> p) {
                         Values lifted;
                         for (std::size_t k = 0; k < regime_count; ++k)
                           lifted = joined(lifted, lift(regime_of(p, k)));
                         return joined(lifted, p.last(2));
                       }});
    }
    return nests;
  }

  /// Only the outer regimes decide whether ψ can run away.
  [[nodiscard]] bool stationary(std::span<const double> parameters) const override {
    return single_->stationary(regime_of(parameters, 0)) &&
           single_->stationary(regime_of(parameters, 2));
  }

  // Every pair of deciles gets a quick search from its neighbour's optimum. The best few pairs,
  // and the nested optima, then get a full one.
  [[nodiscard]] Optimum estimate(const Training& training, const std::vector<Values>& nested,
                                 const FitOptions& options) const override {
    const Values deciles = log_deciles(training);
    if (deciles.size() < 2)
      throw std::runtime_error("the durations take too few values for three regimes");
    const Objective objective = likelihood_of(*this, training);
    std::vector<Values> points;
    points.reserve(nested.size());
    for (const Values& parameters : nested) points.push_back(point_of(*this, parameters));
    if (points.empty()) return {};

    struct Candidate {
      Values point;
      double value;
    };
    std::vector<Candidate> grid;
    Values row_start = points.front();
    for (std::size_t low = 0; low + 1 < deciles.size(); ++low) {
      Values start = row_start;
      for (std::size_t high = deciles.size() - 1; high > low; --high) {
        start[start.size() - 2] = deciles[low];
        start.back() = deciles[high];
        const Optimum found = approach(objective, start, std::min(options.max_iterations, 25));
        if (found.point.empty()) continue;
        start = grid.emplace_back(Candidate{found.point, found.value}).point;
        if (high + 1 == deciles.size()) row_start = start;
      }
    }
    if (grid.empty()) return {};
    std::ranges::stable_sort(grid, std::greater{}, &Candidate::value);
    for (Values& point : points) {
      // With equal regimes any thresholds will do, so they get the best pair.
      if (!std::ranges::equal(regime_of(std::span(point), 0), regime_of(std::span(point), 2)))
        continue;
      std::ranges::copy(std::span(grid[0].point).last(2), point.end() - 2);
    }
    for (std::size_t i = 0; i < std::min<std::size_t>(3, grid.size()); ++i)
      points.push_back(grid[i].point);
    return maximise(objective, points, options.max_iterations);
  }

  [[nodiscard]] std::unique_ptr<Filter> filter(std::span<const double> parameters,
                                               const Setup& setup) const override {
    return as_filter(Threshold<double>(law_, parameters, setup));
  }
  [[nodiscard]] std::unique_ptr<Likelihood> likelihood(std::span<const Dual> parameters,
                                                       const Setup& setup) const override {
    return as_likelihood(Threshold<Dual>(law_, parameters, setup));
  }

 private:
  static Values in_every_regime(std::span<const double> single) {
    return joined(joined(joined({single.begin(), single.end()}, single), single), Values{0.3, 1.2});
  }

  const LawEntry& law_;
  std::unique_ptr<Family> single_;
};

}  // namespace

std::unique_ptr<Family> tacd_family(const ModelName& name) {
  return std::make_unique<ThresholdFamily>(name);
}

}  // namespace durcast::detail
