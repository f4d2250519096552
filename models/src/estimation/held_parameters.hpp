#pragma once

#include "estimation/maximise.hpp"

namespace durcast::detail {

/// A fixed parameter's index in its family, and its value in the data's unit of time.
struct HeldParameter {
  std::size_t place;
  double value;
};

/// Those of the options' fixed parameters that the family has. Throws std::invalid_argument if its
/// estimator cannot hold them.
std::vector<HeldParameter> held_in(const Family& family, const FitOptions& options);

/// Maximises the likelihood over the other parameters, starting from the `unrestricted` optimum and
/// from typical values. Throws std::runtime_error if no valid model has the held values.
Optimum maximise_holding(const Family& family, const Training& training,
                         std::span<const HeldParameter> held, const Optimum& unrestricted,
                         const FitOptions& options);

}  // namespace durcast::detail
