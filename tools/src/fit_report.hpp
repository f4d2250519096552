#pragma once

#include <span>
#include <string>

#include <durcast/engine/detail/training.hpp>

namespace durcast::cli {

/// Estimates with their standard errors, for people.
std::string fit_table(std::span<const detail::TrainedStream> streams);
/// The same for programs.
std::string fit_json(std::span<const detail::TrainedStream> streams);
/// Says on standard error which fits failed, did not converge or are not stationary.
void warn_of_fits(std::span<const detail::TrainedStream> streams);

}  // namespace durcast::cli
