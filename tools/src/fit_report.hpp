#pragma once

#include <optional>
#include <span>
#include <string>

#include <engine/studies/training.hpp>

namespace durcast::cli {

/// Estimates with their standard errors, for people.
std::string fit_table(std::span<const detail::TrainedStream> streams);
/// A parameter's standard error, or why it has none.
std::string error_text(const Fit& fit, std::size_t parameter);
/// A sentence if the forecast means were far from the training durations.
std::optional<std::string> caution_of_mean(const Fit& fit);
/// A sentence each if a fit did not converge, is not stationary or has a poor mean.
std::vector<std::string> cautions(const Fit& fit);
/// Prints those cautions on standard error.
void warn_of_fit(const std::string& where, const Fit& fit);
/// The same for each fit, and which ones failed.
void warn_of_fits(std::span<const detail::TrainedStream> streams);

}  // namespace durcast::cli
