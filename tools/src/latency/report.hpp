#pragma once

#include <optional>
#include <string>
#include <vector>

#include "latency/end_to_end.hpp"

namespace durcast::cli {

/// Either part may be missing.
struct LatencyFindings {
  std::optional<detail::EndToEndResult> end_to_end;
  /// The command line that `end_to_end` timed.
  std::string command;
  std::vector<detail::LatencyResult> results;
  /// A sentence on what went through the engine.
  std::string subject;
};

std::string latency_json(const LatencyFindings& findings);
std::string latency_text(const LatencyFindings& findings);
std::string latency_page(const LatencyFindings& findings);

}  // namespace durcast::cli
