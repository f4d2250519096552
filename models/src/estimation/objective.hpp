#pragma once

#include <functional>
#include <vector>

#include <durcast/models/fit.hpp>

#include "family.hpp"

namespace durcast::detail {

/// A sample prepared for estimation: each wait has its clock cell, and `scale` is the unit of time.
struct Training {
  /// Throws std::runtime_error if the durations cannot support any fit.
  Training(const Sample& sample, std::optional<double> first_mean, std::stop_token stop_token = {});
  /// Uses the scale and the initial mean of a fitted model.
  Training(const Sample& sample, const ModelSpec& spec);
  /// A subsample: `stretches` evenly spaced runs of `length` spells from `whole`, with its scale.
  Training(const Training& whole, std::size_t stretches, std::size_t length);

  [[nodiscard]] Setup setup() const { return {log(scale), log(initial / scale), {}}; }
  /// Throws std::runtime_error if the fit is to stop.
  void check_stop() const;

  std::vector<Observation> spells;
  double scale = 0;
  double initial = 0;
  double resolution = 0;
  std::stop_token stop;
};

/// A log-likelihood at one point. It is −∞ where the model is unusable.
struct Evaluation {
  double value = -infinity;
  Values gradient;
  /// Σ g gᵀ over the spells' own gradients, row by row, if it was asked for.
  Values outer_product;
};

/// A smooth function to maximise over a box.
struct Objective {
  std::vector<Axis> box;
  std::function<Evaluation(const Values& point, bool with_outer_product)> evaluate;
};

/// Both arguments must outlive the result.
Objective likelihood_of(const Family& family, const Training& training);

/// The point as Duals, seeded for derivatives with respect to the coordinates from `first` on.
std::vector<Dual> seeded(const Values& point, std::size_t first);

}  // namespace durcast::detail
