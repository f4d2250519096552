#pragma once

#include "command.hpp"
#include "service/run.hpp"

namespace durcast::cli {

/// The options of `run` for live feeds and for long runs.
struct ServiceArguments {
  std::string http;
  std::string share;
  std::optional<Duration> silence;
  std::optional<Duration> checkpoint_every;
  std::uint64_t max_symbols = 0;
  std::optional<double> core;

  /// Those that need no checking go straight into `run`.
  [[nodiscard]] std::vector<Option> options(detail::RunOptions& run);
  /// Checks the rest and puts them in. Throws std::invalid_argument.
  void apply(detail::RunOptions& run) const;
};

}  // namespace durcast::cli
