#pragma once

#include <string>

#include "latency/measure.hpp"

namespace durcast::cli {

std::string latency_json(std::span<const detail::LatencyResult> results);
/// `subject` says what was timed.
std::string latency_text(std::span<const detail::LatencyResult> results,
                         const std::string& subject);
std::string latency_page(std::span<const detail::LatencyResult> results,
                         const std::string& subject);

}  // namespace durcast::cli
