#pragma once

#include <models/blocks.hpp>

#include "support.hpp"

namespace bench {

/// How many times as fast a step with its forecast is, in blocks, as the textbook's without one.
inline double block_step_speedup() {
  using durcast::detail::SpellBlock;
  const std::vector<double> seconds = durations_of(yardstick(), 600 * SpellBlock::capacity);
  durcast::Forecaster forecaster{durcast::Model(yardstick())};
  TextbookStep textbook(yardstick());
  SpellBlock block{.count = SpellBlock::capacity};
  durcast::detail::BlockScores scores;
  SpellBlock::Column<durcast::Distribution> forecasts;
  for (std::size_t i = 0; i < forecasts.size(); ++i) scores.forecasts.at(i) = &forecasts.at(i);
  std::vector<double> ratios(41);
  for (double& ratio : ratios) {
    ratio = seconds_of([&] {
      for (const double x : seconds) benchmark::DoNotOptimize(textbook(x));
    });
    ratio /= seconds_of([&] {
      for (std::size_t first = 0; first < seconds.size(); first += block.count) {
        std::copy_n(&seconds[first], block.count, block.seconds.begin());
        block.prepare_waits();
        durcast::detail::Blocks::run(forecaster, block, scores);
        benchmark::DoNotOptimize(forecasts);
      }
    });
  }
  return median(ratios);
}

}  // namespace bench
