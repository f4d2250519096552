#pragma once

#include <string>

#include <durcast/engine/fit.hpp>

namespace durcast::cli {

/// Estimates with their standard errors and their tests, for people.
std::string fit_table(const FitResult& result);
/// A parameter's standard error, or why it has none.
std::string error_text(const Fit& fit, std::size_t parameter);

}  // namespace durcast::cli
