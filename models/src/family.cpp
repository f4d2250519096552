#include "family.hpp"

#include <stdexcept>

#include <fmt/format.h>

namespace durcast::detail {
namespace {

class ForecastGenerator final : public Generator {
 public:
  explicit ForecastGenerator(std::unique_ptr<Filter> filter) : filter_(std::move(filter)) {}

  double next(std::uint64_t key, const Context& context, double resolution) override {
    const Wait wait(filter_->forecast(context).quantile(uniform_draw(key, 0)), resolution);
    filter_->step(wait, context);
    return wait.seconds;
  }

 private:
  std::unique_ptr<Filter> filter_;
};

}  // namespace

std::unique_ptr<Generator> drawing_from(std::unique_ptr<Filter> filter) {
  return std::make_unique<ForecastGenerator>(std::move(filter));
}

std::unique_ptr<Generator> Family::generator(std::span<const double> parameters,
                                             const Setup& setup) const {
  return drawing_from(filter(parameters, setup));
}

bool Family::has_likelihood() const {
  return is_wide() || likelihood(constants(example()), {}) != nullptr;
}

Values Family::read(const ModelSpec& spec) const {
  const std::vector<Axis> box = axes();
  for (const Parameter& parameter : spec.parameters) {
    if (std::ranges::find(box, parameter.name, &Axis::name) == box.end()) {
      throw std::invalid_argument(
          fmt::format("model {} has no parameter '{}'", spec.name, parameter.name));
    }
  }
  if (!(spec.scale > 0 && spec.initial > 0 && std::isfinite(spec.scale + spec.initial))) {
    throw std::invalid_argument(
        fmt::format("model {} needs a positive scale and initial", spec.name));
  }
  std::vector<Dual> scaled;
  scaled.reserve(box.size());
  for (const Axis& axis : box) scaled.emplace_back(spec[axis.name]);
  rescale(scaled, -log(spec.scale));

  Values parameters = values_of(scaled);
  Values point = parameters;
  to_point(point);
  std::vector<std::string> suspects;
  for (std::size_t i = 0; i < box.size(); ++i) {
    // The slack lets a boundary optimum survive the change of unit.
    const double slack = 1e-7 * std::abs(point[i]);
    if (!std::isfinite(point[i]) || point[i] < box[i].lower - slack ||
        point[i] > box[i].upper + slack) {
      suspects.push_back(fmt::format("{} = {}", box[i].name, spec[box[i].name]));
    }
  }
  if (!suspects.empty()) {
    throw std::invalid_argument(
        fmt::format("model {}: {} is out of range, by itself or together with the other parameters",
                    spec.name, fmt::join(suspects, " or ")));
  }
  return parameters;
}

ModelSpec Family::write(std::span<const double> parameters, double scale, double initial) const {
  std::vector<Dual> natural = constants(parameters);
  rescale(natural, log(scale));
  ModelSpec spec{.name = name_.text(), .scale = scale, .initial = initial};
  if (!name_.covariates.empty()) spec.covariates = name_.own_covariates;
  for (const Axis& axis : axes()) {
    spec.parameters.push_back({axis.name, natural[spec.parameters.size()].value});
  }
  return spec;
}

std::vector<Nest> nests_by_law(const ModelName& name, const LawEntry& law, std::size_t head) {
  std::vector<Nest> nests;
  nests.reserve(law.nests.size());
  for (const Nest& nest : law.nests) {
    nests.push_back({name.with_law(nest.name).text(), [&nest, head](std::span<const double> p) {
                       return joined({p.data(), p.data() + head}, nest.lift(p.subspan(head)));
                     }});
  }
  return nests;
}

}  // namespace durcast::detail
