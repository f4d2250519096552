#pragma once

#include <engine/studies/horizon_backtest.hpp>

namespace durcast::detail {

/// The half-lives in seconds among which a rival's EWMA is tuned, for horizons up to five minutes.
inline constexpr std::array<double, 9> ewma_half_lives = {30,   60,   120,  300,   600,
                                                          1200, 2400, 4800, 20'000};

/// Scores one of `horizon_targets` on the outcomes from `first_test_row` on. Empty if the training
/// or the test part has too few outcomes.
std::optional<QuantileScore> score_quantiles(const HorizonHistory& history, std::size_t target,
                                             std::size_t first_test_row);

}  // namespace durcast::detail
