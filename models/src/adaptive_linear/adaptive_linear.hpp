#pragma once

#include "filter.hpp"

namespace durcast::detail {

/// The numbers in its learnt state. Stored under the name `adaptive`, it is known by this.
inline constexpr std::size_t adaptive_linear_size = 1227;

/// Throws std::invalid_argument.
std::unique_ptr<Filter> adaptive_linear_filter(const Setup& setup, bool learning);

}  // namespace durcast::detail
