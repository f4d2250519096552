#include "estimation/objective.hpp"

#include <numeric>
#include <stdexcept>

#include <fmt/format.h>

namespace durcast::detail {
namespace {

constexpr std::size_t block_size = 128;

template <class Number>
void add_outer_product(std::span<const Number> scores, std::size_t count, std::size_t size,
                       Values& sums) {
  constexpr std::size_t width = Number::width;
  const std::size_t smooth = std::min(size, scores.size() / block_size * width);
  for (std::size_t row = 0; row < smooth; ++row) {
    for (std::size_t first = 0; first < smooth; first += width) {
      const Number* const left = &scores[row / width * block_size];
      const Number* const right = &scores[first / width * block_size];
      Number sum;
      for (std::size_t i = 0; i < count; ++i) sum += left[i].slope[row % width] * right[i];
      for (std::size_t column = first; column < std::min(size, first + width); ++column) {
        sums[row * size + column] += sum.slope[column - first];
      }
    }
  }
}

/// The parameters at a point, with derivatives with respect to the coordinates from `first` on.
template <class Number>
std::vector<Number> parameters_at(const Family& family, const Values& point, std::size_t first) {
  std::vector<Number> parameters(point.size());
  for (std::size_t offset = 0; offset < Number::width; offset += Dual::width) {
    std::vector<Dual> group = seeded(point, first + offset);
    family.to_parameters(group);
    for (std::size_t i = 0; i < point.size(); ++i) {
      parameters[i].value = group[i].value;
      std::ranges::copy(group[i].slope, &parameters[i].slope[offset]);
    }
  }
  return parameters;
}

std::unique_ptr<Likelihood> start_pass(const Family& family, const std::vector<Dual>& parameters,
                                       const Setup& setup) {
  return family.likelihood(parameters, setup);
}
std::unique_ptr<WideLikelihood> start_pass(const Family& family,
                                           const std::vector<WideDual>& parameters,
                                           const Setup& setup) {
  return family.wide_likelihood(parameters, setup);
}

template <class Number>
Evaluation evaluate(const Family& family, const Training& training, const Values& point,
                    bool with_outer_product) {
  constexpr std::size_t width = Number::width;
  const std::size_t size = point.size();
  const std::size_t smooth = family.smooth_count();
  std::vector<std::unique_ptr<LikelihoodIn<Number>>> passes;
  try {
    for (std::size_t first = 0; first < smooth; first += width) {
      passes.push_back(
          start_pass(family, parameters_at<Number>(family, point, first), training.setup()));
    }
  } catch (const std::invalid_argument&) {
    return {};
  }

  Evaluation result{.outer_product = Values(with_outer_product ? size * size : 0)};
  std::vector<Number> totals(passes.size());
  std::vector<Number> scores(passes.size() * block_size);
  for (std::span rest = training.spells; !rest.empty();) {
    training.check_stop();
    const std::size_t count = std::min(block_size, rest.size());
    for (std::size_t pass = 0; pass < passes.size(); ++pass) {
      if (!passes[pass]->score(rest.first(count), &scores[pass * block_size])) return {};
      // Summing by blocks keeps the rounding small on long samples.
      const Number* const first = &scores[pass * block_size];
      const Number sum =
          in_widest_vectors([&] { return std::accumulate(first, first + count, Number{}); });
      totals[pass] += sum;
      // An unstable filter shows first as an exploding gradient.
      if (!std::ranges::all_of(sum.slope, [](double slope) { return std::abs(slope) < 1e30; })) {
        return {};
      }
    }
    if (with_outer_product)
      in_widest_vectors(
          [&] { add_outer_product<Number>(scores, count, size, result.outer_product); });
    rest = rest.subspan(count);
  }
  if (!std::isfinite(totals[0].value)) return {};
  result.value = totals[0].value;
  result.gradient.resize(size);
  for (std::size_t i = 0; i < smooth; ++i) result.gradient[i] = totals[i / width].slope[i % width];
  return result;
}

}  // namespace

Training::Training(const Sample& sample, std::optional<double> first_mean,
                   std::stop_token stop_token)
    : resolution(sample.resolution), stop(std::move(stop_token)) {
  const std::size_t count = sample.seconds.size();
  if (!sample.contexts.empty() && sample.contexts.size() != count) {
    throw std::runtime_error("the sample needs one context for each duration, or none");
  }
  if (!std::ranges::is_sorted(sample.restarts))
    throw std::runtime_error("the sample's restarts must be in order");
  spells.reserve(count);
  double shortest = infinity;
  double longest = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (!(sample.seconds[i] > 0 && std::isfinite(sample.seconds[i]))) {
      throw std::runtime_error(fmt::format("duration {} is not a positive number", i + 1));
    }
    const Observation& spell =
        spells.emplace_back(Observation{{sample.seconds[i], sample.resolution},
                                        sample.contexts.empty() ? Context{} : sample.contexts[i],
                                        std::ranges::binary_search(sample.restarts, i)});
    scale += spell.wait.seconds * exp(-spell.context.log_season) / static_cast<double>(count);
    shortest = std::min(shortest, spell.wait.seconds);
    longest = std::max(longest, spell.wait.seconds);
  }
  if (longest <= shortest * (1 + 1e-9)) {
    throw std::runtime_error(fmt::format(
        "the durations are constant (all {:g} s), so there is no distribution to fit", longest));
  }
  initial = first_mean.value_or(scale);
}

Training::Training(const Sample& sample, const ModelSpec& spec) : Training(sample, spec.initial) {
  scale = spec.scale;
}

Training::Training(const Training& whole, std::size_t stretches, std::size_t length)
    : scale(whole.scale), initial(whole.initial), resolution(whole.resolution), stop(whole.stop) {
  for (std::size_t i = 0; i < stretches; ++i) {
    const auto stretch =
        std::span(whole.spells).subspan(i * whole.spells.size() / stretches, length);
    spells.insert(spells.end(), stretch.begin(), stretch.end());
  }
}

void Training::check_stop() const {
  if (stop.stop_requested()) throw std::runtime_error("the fit was stopped");
}

std::vector<Dual> seeded(const Values& point, std::size_t first) {
  std::vector<Dual> duals = constants(point);
  for (std::size_t i = first; i < std::min(point.size(), first + Dual::width); ++i) {
    duals[i].slope[i - first] = 1;
  }
  return duals;
}

Objective likelihood_of(const Family& family, const Training& training) {
  return {family.search_box(training),
          [&family, &training](const Values& point, bool with_outer_product) {
            return family.is_wide()
                       ? evaluate<WideDual>(family, training, point, with_outer_product)
                       : evaluate<Dual>(family, training, point, with_outer_product);
          }};
}

}  // namespace durcast::detail
