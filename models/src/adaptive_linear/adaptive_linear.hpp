#pragma once

#include "filter.hpp"

namespace durcast::detail {

/// The number of floats in the learnt state. The length identifies such a state if it is stored
/// under the name `adaptive`.
inline constexpr std::size_t adaptive_linear_size = 1227;

/// Throws std::invalid_argument.
std::unique_ptr<Filter> adaptive_linear_filter(const Setup& setup, bool learning);

}  // namespace durcast::detail
