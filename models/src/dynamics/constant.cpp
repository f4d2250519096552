#include "registry.hpp"

namespace durcast::detail {
namespace {

/// ψ = ω: the benchmark without dynamics.
template <class T>
class Constant {
 public:
  Constant(const LawEntry& law, std::span<const T> p, const Setup& setup)
      : law_(law.build(p.subspan(1)), setup.levels), location_(log(p[0]) + setup.log_scale) {}

  [[nodiscard]] Scored<T> step(const Wait& wait, const Context& context) const {
    return law_.score(wait, location_ + context.log_season);
  }
  [[nodiscard]] Distribution forecast(const Context& context) const {
    return law_.scaled(location_ + context.log_season);
  }
  static void restart() {}
  static void transfer(StateArchive& /*archive*/) {}
  static std::uint64_t clamps() { return 0; }

 private:
  SharedLaw<T> law_;
  T location_;
};

class ConstantFamily final : public Family {
 public:
  explicit ConstantFamily(const ModelName& name) : Family(name), law_(find_law(name.law)) {
    name.require_plain();
  }

  [[nodiscard]] std::vector<Axis> axes() const override {
    std::vector<Axis> axes = law_.axes;
    axes.insert(axes.begin(), log_axis("omega", 1e-15, 1e15));
    return axes;
  }
  void to_parameters(std::span<Dual> point) const override {
    exponentiate(point.first(1));
    law_.to_parameters(point.subspan(1));
  }
  void to_point(std::span<double> parameters) const override {
    take_logs(parameters.first(1));
    law_.to_point(parameters.subspan(1));
  }
  void rescale(std::span<Dual> parameters, double log_factor) const override {
    parameters[0] = parameters[0] * exp(log_factor);
  }
  [[nodiscard]] Values example() const override { return joined({1}, law_.starts[0]); }
  [[nodiscard]] std::vector<Values> starts(const Values& /*best*/) const override {
    std::vector<Values> starts;
    starts.reserve(law_.starts.size());
    for (const Values& shapes : law_.starts) starts.push_back(joined({1}, shapes));
    return starts;
  }
  [[nodiscard]] std::vector<Nest> nests() const override { return nests_by_law(name(), law_, 1); }
  [[nodiscard]] bool stationary(std::span<const double> /*parameters*/) const override {
    return true;
  }
  [[nodiscard]] std::unique_ptr<Filter> filter(std::span<const double> parameters,
                                               const Setup& setup) const override {
    return as_filter(Constant<double>(law_, parameters, setup));
  }
  [[nodiscard]] std::unique_ptr<Likelihood> likelihood(std::span<const Dual> parameters,
                                                       const Setup& setup) const override {
    return as_likelihood(Constant<Dual>(law_, parameters, setup));
  }

 private:
  const LawEntry& law_;
};

}  // namespace

std::unique_ptr<Family> constant_family(const ModelName& name) {
  return std::make_unique<ConstantFamily>(name);
}

}  // namespace durcast::detail
