#pragma once

#include "estimation/maximise.hpp"

namespace durcast::detail {

/// A parameter's place in its family, and its value in the data's own unit.
struct HeldParameter {
  std::size_t place;
  double value;
};

/// Those of the options' fixed parameters that the family has. Throws std::invalid_argument if its
/// estimator cannot hold them.
std::vector<HeldParameter> held_in(const Family& family, const FitOptions& options);

/// Maximum likelihood over the other parameters, from near the optimum of all of them. Throws
/// std::runtime_error if the model has no such values.
Optimum maximise_holding(const Family& family, const Training& training,
                         std::span<const HeldParameter> held, const Optimum& unrestricted,
                         const FitOptions& options);

}  // namespace durcast::detail
