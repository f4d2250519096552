#include "registry.hpp"

#include <stdexcept>

#include <fmt/format.h>

namespace durcast::detail {
namespace {

struct DynamicsEntry {
  std::string_view name;
  std::unique_ptr<Family> (*make)(const ModelName&);
};

#define DURCAST_ENTRY(id, text) {text, id##_family},
constexpr DynamicsEntry dynamics[] = {DURCAST_DYNAMICS(DURCAST_ENTRY)};
#undef DURCAST_ENTRY

void read_orders(std::string_view text, ModelName& name) {
  const auto order = [](char c) { return static_cast<std::size_t>(c - '0'); };
  if (text.size() != 3 || text[1] != ',' || order(text[0]) < 1 || order(text[0]) > max_order ||
      order(text[2]) > max_order) {
    throw std::invalid_argument(fmt::format(
        "orders are written as in acd:2,1, with 1 to {0} lags of alpha and 0 to {0} of beta",
        max_order));
  }
  name.alpha_lags = order(text[0]);
  name.beta_lags = order(text[2]);
}

ModelName parse_name(std::string_view text) {
  ModelName name;
  if (const auto slash = text.find('/'); slash != std::string_view::npos) {
    name.law = text.substr(slash + 1);
    text = text.substr(0, slash);
  }
  if (const auto plus = text.find('+'); plus != std::string_view::npos) {
    const std::string_view addition = text.substr(plus + 1);
    text = text.substr(0, plus);
    if (addition == "bursts") {
      name.bursts = true;
    } else if (addition == "static" || addition == "dynamic") {
      name.covariates = addition;
    } else {
      throw std::invalid_argument(
          "covariates are written as in bc+static/genf or bc+dynamic/genf, and bursts as in "
          "acd+bursts/burr; a model takes one of the three");
    }
  }
  if (const auto colon = text.find(':'); colon != std::string_view::npos) {
    read_orders(text.substr(colon + 1), name);
    text = text.substr(0, colon);
  }
  name.dynamics = text;
  return name;
}

void check_own_covariates(const Family& family) {
  const std::vector<Covariate>& own = family.name().own_covariates;
  if (own.size() > max_covariates)
    throw std::invalid_argument(fmt::format("it takes up to {} covariates", max_covariates));
  const std::vector<Axis> axes = family.axes();
  for (const auto& [name, mean, deviation] : own) {
    if (std::ranges::count(axes, name, &Axis::name) > 1) {
      throw std::invalid_argument(fmt::format(
          "covariate '{}' has the name of a parameter; give its column another name", name));
    }
    if (!(deviation > 0 && std::isfinite(mean + deviation))) {
      throw std::invalid_argument(
          fmt::format("covariate '{}' needs a finite mean and a positive deviation", name));
    }
  }
}

}  // namespace

std::vector<Covariate> ModelName::weighed_covariates() const {
  if (covariates.empty()) return {};
  if (!own_covariates.empty()) return own_covariates;
  return {
      {"buy_share"}, {"side_changes"}, {"absolute_change"}, {"signed_change"}, {"summed_changes"}};
}

std::string ModelName::text() const {
  return dynamics + (is_first_order() ? "" : fmt::format(":{},{}", alpha_lags, beta_lags)) +
         (covariates.empty() ? "" : "+" + covariates) + (bursts ? "+bursts" : "") +
         (law.empty() ? "" : "/" + law);
}

void ModelName::require_plain() const {
  if (!is_first_order()) throw std::invalid_argument(dynamics + " takes no orders");
  if (!covariates.empty()) throw std::invalid_argument(dynamics + " takes no covariates");
}

void ModelName::require_law(const std::vector<std::string>& allowed) const {
  if (std::ranges::find(allowed, law) != allowed.end()) return;
  throw std::invalid_argument(
      fmt::format("{} goes with these distributions only: {}", dynamics, fmt::join(allowed, ", ")));
}

const std::vector<LawEntry>& laws() {
#define DURCAST_ENTRY(id) id##_law(),
  static const std::vector<LawEntry> entries = {DURCAST_LAWS(DURCAST_ENTRY)};
#undef DURCAST_ENTRY
  return entries;
}

const LawEntry& find_law(std::string_view name) {
  const auto found = std::ranges::find(laws(), name, &LawEntry::name);
  if (found != laws().end()) return *found;
  throw std::invalid_argument(fmt::format(
      "{}; write DYNAMICS/DISTRIBUTION, with one of {}",
      name.empty() ? "it names no distribution" : fmt::format("unknown distribution '{}'", name),
      fmt::join(distribution_names(), ", ")));
}

std::unique_ptr<Family> make_family(std::string_view name,
                                    std::span<const Covariate> own_covariates) {
  try {
    ModelName parts = parse_name(name);
    parts.own_covariates.assign(own_covariates.begin(), own_covariates.end());
    const auto* const found = std::ranges::find(dynamics, parts.dynamics, &DynamicsEntry::name);
    if (found != std::end(dynamics)) {
      auto family = parts.bursts ? burst_family(parts) : found->make(parts);
      if (!parts.covariates.empty()) check_own_covariates(*family);
      return family;
    }
    throw std::invalid_argument(fmt::format("unknown dynamics '{}'; the choices are {}",
                                            parts.dynamics, fmt::join(dynamics_names(), ", ")));
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(fmt::format("model '{}': {}", name, error.what()));
  }
}

void exponentiate(std::span<Dual> point) {
  for (Dual& coordinate : point) coordinate = exp(coordinate);
}

void take_logs(std::span<double> parameters) {
  for (double& parameter : parameters) parameter = log(parameter);
}

}  // namespace durcast::detail

namespace durcast {

std::vector<std::string> distribution_names() {
  std::vector<std::string> names;
  for (const detail::LawEntry& law : detail::laws()) names.push_back(law.name);
  return names;
}

std::vector<std::string> dynamics_names() {
  std::vector<std::string> names;
  for (const detail::DynamicsEntry& entry : detail::dynamics) names.emplace_back(entry.name);
  return names;
}

}  // namespace durcast
