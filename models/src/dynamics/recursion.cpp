#include "dynamics/recursion.hpp"

#include <numeric>
#include <stdexcept>

#include "registry.hpp"

namespace durcast::detail {
namespace {

template <class T>
auto sum(std::span<T> terms) {
  return std::accumulate(terms.begin(), terms.end(), std::remove_const_t<T>{});
}

/// Whether y' = Σ aᵢ yᵢ dies out, by the step-down of Schur and Cohn.
bool decays(Values a) {
  while (!a.empty()) {
    const double last = a.back();
    if (!(std::abs(last) < 1)) return false;
    a.pop_back();
    const Values before = a;
    for (std::size_t i = 0; i < a.size(); ++i) {
      a[i] = (before[i] + last * before[a.size() - 1 - i]) / (1 - last * last);
    }
  }
  return true;
}

std::string lag_name(const std::string& name, std::size_t lag) {
  return lag == 0 ? name : name + std::to_string(lag + 1);
}

}  // namespace

RecursionParameters::RecursionParameters(const ModelName& name, RecursionTraits traits)
    : RecursionParameters(name, std::move(traits), find_law(name.law)) {}

RecursionParameters::RecursionParameters(const ModelName& name, RecursionTraits traits,
                                         const LawEntry& errors)
    : Family(name),
      traits_(std::move(traits)),
      covariates_(name.weighed_covariates()),
      layout_{name.alpha_lags, name.beta_lags, traits_.powers.size(), covariates_.size(),
              name.covariates == "dynamic"},
      law_(errors) {
  for (std::size_t i = 0; i < std::min(covariates_.size(), max_covariates); ++i)
    layout_.covariate_means.at(i) = covariates_[i].mean;
}

template <class T>
T RecursionParameters::usual_effect(std::span<T> parameters) const {
  T effect = 0;
  for (std::size_t i = 0; i < covariates_.size(); ++i)
    effect += layout_.covariates(parameters)[i] * covariates_[i].mean;
  return layout_.dynamic_covariates ? effect : effect * (1 - sum(layout_.betas(parameters)));
}

std::vector<Axis> RecursionParameters::axes() const {
  std::vector<Axis> axes = {{"omega", traits_.positive ? 1e-12 : -1e6, 1e6}};
  // Later lags may offset the first, as in Engle and Russell's (1998) ACD(2,2).
  for (std::size_t lag = 0; lag < layout_.alpha_lags; ++lag) {
    axes.push_back({lag_name("alpha", lag), traits_.positive && lag == 0 ? 0.0 : -1e4, 1e4});
  }
  for (std::size_t lag = 0; lag < layout_.beta_lags; ++lag) {
    axes.push_back(lag == 0 ? Axis{"beta", traits_.positive ? 0 : -max_carry, max_carry}
                            : Axis{lag_name("beta", lag), -10, 10});
  }
  for (const std::string& power : traits_.powers) axes.push_back({power, -3, 3});
  for (const Covariate& covariate : covariates_) axes.push_back({covariate.name, -1e4, 1e4});
  axes.insert(axes.end(), law_.axes.begin(), law_.axes.end());
  return axes;
}

// The first beta's coordinate is the share of its state that the filter carries over at ε = ψ = 1:
// Σβ, less Σα where the news is the error. Bounding it keeps the filter stable without imposing
// stationarity, and bounds nested models alike. The coordinates of ω and of the covariates are
// those of standardised covariates, so that the search does not depend on their units or origins.
void RecursionParameters::to_parameters(std::span<Dual> point) const {
  if (const auto betas = layout_.betas(point); !betas.empty()) {
    betas[0] -= sum(betas.subspan(1));
    if (!traits_.news_is_duration) betas[0] += sum(layout_.alphas(point));
  }
  for (std::size_t i = 0; i < covariates_.size(); ++i)
    layout_.covariates(point)[i] = layout_.covariates(point)[i] / covariates_[i].deviation;
  point[0] -= usual_effect(point);
  law_.to_parameters(layout_.shapes(point));
}

void RecursionParameters::to_point(std::span<double> parameters) const {
  parameters[0] += usual_effect(parameters);
  for (std::size_t i = 0; i < covariates_.size(); ++i)
    layout_.covariates(parameters)[i] *= covariates_[i].deviation;
  if (const auto betas = layout_.betas(parameters); !betas.empty()) {
    betas[0] = sum(betas) - (traits_.news_is_duration ? 0 : sum(layout_.alphas(parameters)));
  }
  law_.to_point(layout_.shapes(parameters));
}

void RecursionParameters::rescale(std::span<Dual> parameters, double log_factor) const {
  const Affine change = state_change(layout_.powers(parameters), log_factor);
  Dual persistence = sum(layout_.betas(parameters));
  if (traits_.news_is_duration) {
    persistence += sum(layout_.alphas(parameters));
  } else {
    for (Dual& alpha : layout_.alphas(parameters)) alpha = alpha * change.factor;
  }
  for (Dual& weight : layout_.covariates(parameters)) weight = weight * change.factor;
  parameters[0] = parameters[0] * change.factor + change.shift * (1 - persistence);
}

Values RecursionParameters::typical(double alpha, double persistence, Values rest) const {
  Values p(1 + layout_.alpha_lags + layout_.beta_lags);
  p[1] = alpha;
  if (layout_.beta_lags > 0) {
    layout_.betas(p)[0] = persistence - (traits_.news_is_duration ? alpha : 0);
  }
  p[0] = traits_.state_level * (1 - sum(layout_.betas(p))) - alpha * traits_.news_level;
  return joined(p, rest);
}

Values RecursionParameters::example() const {
  Values rest(layout_.power_count, 0.5);
  for (std::size_t i = 0; i < covariates_.size(); ++i)
    rest.push_back((i % 3 == 0 ? 0.02 : -0.02) / covariates_[i].deviation);
  Values parameters = typical(0.08, 0.95, joined(rest, law_.starts[0]));
  parameters[0] -= usual_effect(std::span(parameters));
  return parameters;
}

std::vector<Values> RecursionParameters::starts(const Values& best) const {
  std::vector<Values> starts;
  const Values dynamics(best.data(), best.data() + layout_.head());
  for (std::size_t i = 0; law_.starts.size() > 1 && i < law_.starts.size(); ++i) {
    starts.push_back(joined(dynamics, law_.starts[i]));
  }
  if (!traits_.nests.empty() || !name().is_first_order() || layout_.covariate_count > 0)
    return starts;
  // Durations have a fast and a slow memory, and one lag can settle on either.
  const auto shapes = layout_.shapes(best);
  for (const auto& [alpha, persistence] : {std::pair{0.2, 0.6}, {0.08, 0.95}, {0.01, 0.999}}) {
    starts.push_back(typical(alpha, persistence, {shapes.begin(), shapes.end()}));
  }
  return starts;
}

// With α = 0 the state ignores the news, so no outlier can throw it out of its domain.
Values RecursionParameters::safe_start() const {
  return typical(0, 0.5,
                 joined(Values(layout_.power_count + layout_.covariate_count), law_.starts[0]));
}

Nest RecursionParameters::nest_by_dynamics(const Nest& smaller) const {
  const std::size_t tail = layout_.covariate_count + law_.axes.size();
  return {name().with_dynamics(smaller.name).text(),
          [layout = layout_, smaller, tail](std::span<const double> p) {
            const std::size_t linear = 1 + layout.alpha_lags + layout.beta_lags;
            Values lifted(p.data(), p.data() + linear);
            if (smaller.name == "log1") {  // α ln x = α ln ε + α ln ψ
              for (std::size_t i = 0; i < std::min(layout.alpha_lags, layout.beta_lags); ++i) {
                layout.betas(lifted)[i] += layout.alphas(p)[i];
              }
            } else if (smaller.name == "log2") {  // α ε = α B(ε, 1) + α
              lifted[0] += sum(layout.alphas(p));
            }
            const Values powers = smaller.lift(p.subspan(linear, p.size() - linear - tail));
            return joined(joined(lifted, powers), p.last(tail));
          }};
}

Nest RecursionParameters::nest_by_order(std::size_t alpha_lags, std::size_t beta_lags) const {
  ModelName smaller = name();
  smaller.alpha_lags = alpha_lags;
  smaller.beta_lags = beta_lags;
  const std::size_t added = 1 + alpha_lags + (alpha_lags < layout_.alpha_lags ? 0 : beta_lags);
  return {smaller.text(), [added](std::span<const double> p) {
            return joined(joined({p.data(), p.data() + added}, Values{0}), p.subspan(added));
          }};
}

Nest RecursionParameters::nest_without_covariates() const {
  ModelName smaller = name();
  smaller.covariates.clear();
  return {smaller.text(), [layout = layout_](std::span<const double> p) {
            Values lifted(p.begin(), p.end());
            const auto at = static_cast<std::ptrdiff_t>(layout.head() - layout.covariate_count);
            lifted.insert(lifted.begin() + at, layout.covariate_count, 0);
            return lifted;
          }};
}

std::vector<Nest> RecursionParameters::nests() const {
  std::vector<Nest> nests = nests_by_law(name(), law_, layout_.head());
  for (const Nest& smaller : traits_.nests) nests.push_back(nest_by_dynamics(smaller));
  if (layout_.covariate_count > 0) nests.push_back(nest_without_covariates());
  const std::size_t alpha_lags = layout_.alpha_lags;
  const std::size_t beta_lags = layout_.beta_lags;
  if (alpha_lags > 1) nests.push_back(nest_by_order(alpha_lags - 1, beta_lags));
  if (beta_lags > 1) nests.push_back(nest_by_order(alpha_lags, beta_lags - 1));
  return nests;
}

/// The coefficients βᵢ + share · αᵢ.
Values RecursionParameters::feedback(std::span<const double> parameters, double alpha_share) const {
  Values terms(max_order);
  std::ranges::copy(layout_.betas(parameters), terms.begin());
  for (std::size_t i = 0; i < layout_.alpha_lags; ++i) {
    terms[i] += alpha_share * layout_.alphas(parameters)[i];
  }
  return terms;
}

bool RecursionParameters::stationary(std::span<const double> parameters) const {
  return decays(feedback(parameters, traits_.news_is_duration ? 1 : 0));
}

void RecursionParameters::require_stable(std::span<const double> parameters) const {
  if (!decays(feedback(parameters, traits_.news_is_duration ? 0 : -1))) {
    throw std::invalid_argument("the filter is unstable: it would never forget its first state");
  }
}

}  // namespace durcast::detail
