#pragma once

#include <durcast/engine/service.hpp>
#include <engine/commands/notes.hpp>

#include "command.hpp"

namespace durcast::cli {

/// The options of `run` for live feeds and for long runs.
struct ServiceArguments {
  std::string http;
  std::string share;
  std::optional<Duration> silence;
  std::vector<std::string> rotate;
  std::optional<Duration> checkpoint_every;
  std::optional<double> core;

  /// The options that need no checking are bound straight to `run`.
  [[nodiscard]] std::vector<Option> options(ServiceOptions& run);
  /// Validates the other options and applies them to `run`. Throws std::invalid_argument.
  void apply(ServiceOptions& run, detail::Notes& notes) const;
};

}  // namespace durcast::cli
