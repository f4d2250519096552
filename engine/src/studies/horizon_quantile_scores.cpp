// Scores horizon quantiles by the pinball loss, against three standard forecasters: historical
// simulation, filtered historical simulation with an EWMA scale (Barone-Adesi, Giannopoulos and
// Vosper 1999), and for returns a normal distribution with that EWMA's variance.

#include <algorithm>
#include <cmath>

#include <models/normal.hpp>

#include "studies/horizon_rivals.hpp"

namespace durcast::detail {
namespace {

/// Scores one target. Lists of quantiles are flat: by outcome, and within that by level.
class QuantileScorer {
 public:
  using Numbers = std::vector<double>;

  QuantileScorer(const HorizonHistory& history, std::size_t target, std::size_t first_test_row)
      : history_(history), target_(target), levels_(history.levels) {
    for (const HorizonOutcome& outcome : history.outcomes) {
      const HorizonOutcome::Target& own = outcome.targets.at(target);
      const bool spans_split =
          outcome.first_row < first_test_row && outcome.last_row > first_test_row;
      if (own.quantiles.empty() || spans_split) continue;
      train_count_ += outcome.first_row < first_test_row ? 1 : 0;
      rows_.push_back(outcome.first_row);
      actual_.push_back(own.actual);
      pits_.push_back(own.pit);
      own_.insert(own_.end(), own.quantiles.begin(), own.quantiles.end());
    }
  }

  [[nodiscard]] std::optional<QuantileScore> score() const {
    if (train_count_ < 2 * settling || actual_.size() - train_count_ < 2 * settling) return {};
    const Numbers own = losses(own_, train_count_, actual_.size());
    QuantileScore score{own.size(), mean_of(own)};
    if (!(score.pinball > 0)) return {};
    for (const double level : levels_)
      score.coverage.push_back(test_interval(std::span(pits_).subspan(train_count_), 0, level));
    const auto compare = [&](std::string name, const Numbers& quantiles) {
      const Numbers other = losses(quantiles, train_count_, actual_.size());
      score.rivals.push_back({std::move(name), mean_of(other), compare_losses(own, other)});
    };
    const auto with_best_window = [this](const Numbers& scales) {
      return best_of(windows, [&](std::size_t window) { return historical(scales, window); })
          .second;
    };
    compare("rolling", with_best_window(Numbers(actual_.size(), 1)));
    const auto filtered = [this](double life) { return historical(ewma(life), windows.back()); };
    compare("filtered", with_best_window(ewma(best_of(ewma_half_lives, filtered).first)));
    if (target_ == 0)
      compare("normal",
              best_of(ewma_half_lives, [this](double life) { return normal(life); }).second);
    return score;
  }

 private:
  static constexpr std::array<std::size_t, 3> windows = {60, 250, 1000};
  /// The first few outcomes have too little history, so they are left out of tuning.
  static constexpr std::size_t settling = 5;

  /// The choice whose quantiles have the least loss in training, and those quantiles.
  template <class Choice, std::size_t Count>
  [[nodiscard]] std::pair<Choice, Numbers> best_of(const std::array<Choice, Count>& choices,
                                                   const auto& quantiles_of) const {
    std::pair<Choice, Numbers> best;
    double least = INFINITY;
    for (const Choice choice : choices) {
      Numbers quantiles = quantiles_of(choice);
      const double loss = mean_of(losses(quantiles, settling, train_count_));
      if (loss >= least) continue;
      least = loss;
      best = {choice, std::move(quantiles)};
    }
    return best;
  }

  /// Each outcome's pinball loss, as a mean over the levels.
  [[nodiscard]] Numbers losses(const Numbers& quantiles, std::size_t first, std::size_t end) const {
    Numbers all(end - first);
    for (std::size_t i = first; i < end; ++i) {
      for (std::size_t level = 0; level < levels_.size(); ++level) {
        const double miss = actual_[i] - quantiles[i * levels_.size() + level];
        all[i - first] +=
            miss * (levels_[level] - (miss < 0 ? 1 : 0)) / static_cast<double>(levels_.size());
      }
    }
    return all;
  }

  /// For each outcome: the expected total or, for a return, its standard deviation. A little of the
  /// long-run mean is mixed in, so that a lull does not take the scale to zero.
  [[nodiscard]] Numbers ewma(double half_life) const {
    constexpr double long_run_share = 0.05;
    constexpr double least = 1e-30;
    const Numbers recent = history_.ewma(target_, half_life, least);
    const Numbers long_run = history_.ewma(target_, ewma_half_lives.back(), least);
    Numbers scales;
    for (const std::size_t row : rows_) {
      const double mean = std::lerp(recent[row], long_run[row], long_run_share);
      scales.push_back(target_ == 0 ? std::sqrt(mean * history_.seconds()) : mean);
    }
    return scales;
  }

  /// Historical simulation: quantiles of the last `window` scaled outcomes, times the current
  /// scale.
  [[nodiscard]] Numbers historical(const Numbers& scales, std::size_t window) const {
    Numbers quantiles;
    Numbers sorted;
    for (std::size_t i = 0; i < actual_.size(); ++i) {
      for (const double level : levels_) {
        const auto place = static_cast<std::size_t>(level * static_cast<double>(sorted.size()));
        const double quantile = sorted.empty() ? 0 : scales[i] * sorted[place];
        quantiles.push_back(target_ == 1 ? std::round(quantile) : quantile);
      }
      if (i >= window)
        sorted.erase(std::ranges::lower_bound(sorted, actual_[i - window] / scales[i - window]));
      const double ratio = actual_[i] / scales[i];
      sorted.insert(std::ranges::lower_bound(sorted, ratio), ratio);
    }
    return quantiles;
  }

  [[nodiscard]] Numbers normal(double half_life) const {
    Numbers quantiles;
    for (const double deviation : ewma(half_life)) {
      for (const double level : levels_) quantiles.push_back(deviation * normal_quantile(level));
    }
    return quantiles;
  }

  const HorizonHistory& history_;
  std::size_t target_;
  std::span<const double> levels_;
  std::size_t train_count_ = 0;
  std::vector<std::size_t> rows_;
  Numbers actual_;
  Numbers pits_;
  Numbers own_;
};

}  // namespace

std::optional<QuantileScore> score_quantiles(const HorizonHistory& history, std::size_t target,
                                             std::size_t first_test_row) {
  return QuantileScorer(history, target, first_test_row).score();
}

}  // namespace durcast::detail
