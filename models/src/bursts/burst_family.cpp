// The parameters of `acd+bursts` and `log1+bursts`: their names, bounds and search coordinates.

#include <stdexcept>

#include <fmt/format.h>

#include "bursts/burst_recursion.hpp"
#include "bursts/burst_search.hpp"
#include "dynamics/linear_rules.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

/// At these log odds a kind of burst is as good as absent.
constexpr double lowest_odds = -20;

/// The plain model's parameters, followed by typical bursts with these log odds.
Values with_bursts(std::span<const double> plain, double odds) {
  return joined({plain.begin(), plain.end()},
                Values{0.002, 0.5, odds, 1.5, 0.5, 0.05, 1, odds, 0.3, 0.8, 0.8, 2, -1});
}

// A burst's mean is in seconds even where x is not. It is searched, like the rest, in units of the
// model's scale, so `rescale` multiplies it.
template <template <class> class Rule>
class BurstFamily final : public Family {
 public:
  BurstFamily(const ModelName& name, std::unique_ptr<Family> plain)
      : Family(name), law_(find_law(name.law)), plain_(std::move(plain)) {}

  [[nodiscard]] std::vector<Axis> axes() const override {
    std::vector<Axis> axes = plain_->axes();
    axes.resize(axes.size() + BurstLayout<Axis>::added);
    const BurstLayout<Axis> p(axes);
    p.alpha() = {"alpha", 0, 0.5};
    p.beta() = {"beta", 0, max_carry};
    for (std::size_t kind = 0; kind < burst_kinds; ++kind) {
      const std::string prefix = fmt::format("burst{}_", kind + 1);
      p.mean(kind) = log_axis(prefix + "mean", 1e-30, 1e30);
      p.sigma(kind) = log_axis(prefix + "sigma", 0.1, 3);
      p.odds(kind) = {prefix + "odds", lowest_odds, 15};
      for (std::size_t last = 0; last < burst_kinds; ++last)
        p.after(kind, last) = {fmt::format("{}after{}", prefix, last + 1), -10, 10};
    }
    p.memory() = {"burst_memory", 0, 0.995};
    p.feedback() = {"burst_feedback", 0, 4};
    p.speedup() = {"burst_speedup", -2, 2};
    return axes;
  }
  [[nodiscard]] std::vector<Axis> search_box(const Training& training) const override {
    std::vector<Axis> box = axes();
    bound_burst_means(box, training);
    return box;
  }

  // Beta's coordinate is β/(1 − α). Fits often press against α + β = 1, and this keeps them just
  // below it, so that each can be simulated.
  void to_parameters(std::span<Dual> point) const override {
    const BurstLayout p(point);
    p.beta() = p.beta() * (1 - p.alpha());
    law_.to_parameters(p.shapes());
    for (std::size_t kind = 0; kind < burst_kinds; ++kind) exponentiate(p.of_kind(kind).first(2));
  }
  void to_point(std::span<double> parameters) const override {
    const BurstLayout p(parameters);
    p.beta() /= 1 - p.alpha();
    law_.to_point(p.shapes());
    for (std::size_t kind = 0; kind < burst_kinds; ++kind) take_logs(p.of_kind(kind).first(2));
  }
  void rescale(std::span<Dual> parameters, double log_factor) const override {
    const BurstLayout p(parameters);
    plain_->rescale(p.plain(), log_factor);
    for (std::size_t kind = 0; kind < burst_kinds; ++kind)
      p.mean(kind) = p.mean(kind) * exp(log_factor);
  }

  [[nodiscard]] Values example() const override {
    // Bursts take almost no time, so ordinary waits must be this long for a mean of about 1.
    constexpr double ordinary_mean = 2.4;
    std::vector<Dual> plain = constants(plain_->example());
    plain_->rescale(plain, log(ordinary_mean));
    return with_bursts(values_of(plain), -2.2);
  }
  [[nodiscard]] std::vector<Nest> nests() const override {
    std::vector<Nest> nests = {
        {plain_->name().text(), [](auto plain) { return with_bursts(plain, lowest_odds); }}};
    for (const Nest& nest : nests_by_law(name(), law_, BurstLayout<double>::head)) {
      nests.push_back({nest.name, [lift = nest.lift](std::span<const double> p) {
                         return joined(lift(BurstLayout(p).plain()),
                                       p.last(BurstLayout<double>::added));
                       }});
    }
    return nests;
  }
  // The nested optima guarantee a lower bound but are seldom the best start, and fitting them
  // triples the time. So large samples skip them.
  [[nodiscard]] bool fits_nests(std::size_t spells) const override {
    return spells <= pilot_spells;
  }
  [[nodiscard]] bool stationary(std::span<const double> parameters) const override {
    return plain_->stationary(BurstLayout(parameters).plain());
  }

  [[nodiscard]] Optimum estimate(const Training& training, const std::vector<Values>& nested,
                                 const FitOptions& options) const override {
    return search_bursts(*this, training, plain_->example(), nested, options.max_iterations);
  }

  [[nodiscard]] std::unique_ptr<Filter> filter(std::span<const double> parameters,
                                               const Setup& setup) const override {
    return as_filter(BurstRecursion<Rule, double>(law_, parameters, setup));
  }
  [[nodiscard]] bool is_wide() const override { return true; }
  [[nodiscard]] std::unique_ptr<WideLikelihood> wide_likelihood(
      std::span<const WideDual> parameters, const Setup& setup) const override {
    using Wide = BurstRecursion<Rule, WideDual>;
    return std::make_unique<LikelihoodOf<Wide, WideDual>>(Wide(law_, parameters, setup));
  }

 private:
  const LawEntry& law_;
  std::unique_ptr<Family> plain_;
};

}  // namespace

std::unique_ptr<Family> burst_family(const ModelName& name) {
  if (!name.is_first_order()) throw std::invalid_argument("a model with bursts takes no orders");
  ModelName plain = name;
  plain.bursts = false;
  if (name.dynamics == "acd") return std::make_unique<BurstFamily<Acd>>(name, acd_family(plain));
  if (name.dynamics == "log1") return std::make_unique<BurstFamily<Log1>>(name, log1_family(plain));
  throw std::invalid_argument("bursts go with acd and log1 only");
}

}  // namespace durcast::detail
