#pragma once

#include "estimation/held_parameters.hpp"

namespace durcast::detail {

/// The fewest spells on which a model with this many parameters is fitted.
constexpr std::size_t spells_needed(std::size_t parameters) {
  return std::max<std::size_t>(30, 10 * parameters);
}

Values point_of(const Family& family, Values parameters);
Values parameters_of(const Family& family, const Values& point);

/// Builds the Fit for an optimum: parameters in the data's unit of time, with standard errors.
Fit describe(const Family& family, const Training& training, const Optimum& optimum,
             std::span<const HeldParameter> held);

}  // namespace durcast::detail
