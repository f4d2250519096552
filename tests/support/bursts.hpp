#pragma once

#include "support/models.hpp"

namespace test {

/// These names, and then both burst recursions with every distribution.
inline std::vector<std::string> with_burst_models(std::vector<std::string> names = {}) {
  for (const std::string dynamics : {"acd+bursts/", "log1+bursts/"}) {
    for (const std::string& law : durcast::distribution_names()) names.push_back(dynamics + law);
  }
  return names;
}

struct StreamedTotals {
  double loglik = 0;
  double means = 0;
  double seconds = 0;
};

/// Streams the whole sample, and sums over the spells from `first` on.
inline StreamedTotals stream(const durcast::ModelSpec& spec, const durcast::Sample& sample,
                             std::size_t first = 0) {
  durcast::Forecaster forecaster{durcast::Model(spec)};
  StreamedTotals totals;
  for (std::size_t i = 0; i < sample.seconds.size(); ++i) {
    if (i == first) totals = {};
    totals.means += forecaster.forecast().mean().value_or(0);
    totals.seconds += sample.seconds[i];
    totals.loglik += forecaster.observe({sample.seconds[i], sample.resolution}).log_score;
  }
  return totals;
}

}  // namespace test
