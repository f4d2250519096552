#pragma once

#include <durcast/models/diagnostics.hpp>

namespace durcast::detail {

TestResult chi_squared_test(double statistic, double degrees);
/// Adds the band, the count and the test of Ljung and Box (1978) to autocorrelations of n values.
Correlogram correlogram_of(std::vector<double> values, double n);

}  // namespace durcast::detail
