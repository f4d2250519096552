#pragma once

#include "mixture.hpp"
#include "support/models.hpp"

namespace test {

/// The mean log score that the learner gives away to the true model, on that model's next spells.
inline double regret(durcast::Forecaster& learner, const durcast::ModelSpec& truth,
                     std::size_t spells, std::uint64_t seed) {
  durcast::Forecaster oracle{durcast::Model(truth)};
  double sum = 0;
  for (const double x : simulate(truth, spells, seed).seconds) {
    sum += oracle.observe({x, 0}).log_score - learner.observe({x, 0}).log_score;
  }
  return sum / static_cast<double>(spells);
}

inline durcast::detail::Mixture random_mixture(std::uint64_t key) {
  durcast::detail::Mixture mixture{};
  for (std::size_t k = 0; k < mixture.weights.size(); ++k) {
    mixture.weights[k] = static_cast<float>(durcast::detail::uniform_draw(key, k) / 8);
    mixture.locations[k] = static_cast<float>(3 * durcast::detail::normal_draw(key, 20 + k));
    mixture.scales[k] = static_cast<float>(0.01 + 0.7 * durcast::detail::uniform_draw(key, 40 + k));
  }
  return mixture;
}

}  // namespace test
