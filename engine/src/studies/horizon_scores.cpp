#include <algorithm>
#include <cmath>
#include <numeric>

#include <fmt/format.h>

#include <models/horizon_model.hpp>

#include "studies/horizon_rivals.hpp"

namespace durcast::detail {
namespace {

using Figures = std::vector<double>;
constexpr std::size_t rows_per_horizon = HorizonModel::lags_per_horizon;
constexpr std::size_t fewest_horizons = 15;
/// The indices in `ewma_half_lives` of the HAR model's terms.
constexpr std::array<std::size_t, 4> har_terms = {0, 3, 6, 8};

double qlike(double realised, double forecast) { return realised / forecast + std::log(forecast); }

/// The rows that are followed by a whole unbroken horizon. No training horizon reaches into the
/// test part.
struct Split {
  std::vector<std::size_t> train;
  std::vector<std::size_t> test;
};

Split split_rows(std::span<const HorizonRow> rows, double share) {
  const auto first_test = static_cast<std::size_t>(share * static_cast<double>(rows.size()));
  Split split;
  std::size_t unbroken = 0;
  for (std::size_t end = 0; end < rows.size(); ++end) {
    unbroken = rows[end].follows_on ? unbroken + 1 : 0;
    // The first two horizons are left out, since no mean has settled by then.
    if (unbroken < rows_per_horizon || end < 3 * rows_per_horizon) continue;
    const std::size_t start = end - rows_per_horizon;
    if (start >= first_test) split.test.push_back(start);
    if (end < first_test) split.train.push_back(start);
  }
  return split;
}

/// Scores one of the three quantities.
class QuantityScorer {
 public:
  QuantityScorer(const HorizonHistory& history, std::size_t quantity, const Split& split)
      : history_(history),
        quantity_(quantity),
        split_(split),
        train_(outcomes(split.train)),
        test_(outcomes(split.test)),
        // So that a forecast of 0 has a finite loss.
        least_(1e-6 * mean_of(train_)) {
    // Where durcast had nothing to go on, it is scored as if it had given the training mean.
    const double fallback = mean_of(train_);
    for (const std::size_t row : split.test) {
      const double forecast = history.rows[row].forecast.at(quantity);
      own_.push_back(forecast > 0 ? std::max(forecast, least_) : fallback);
    }
  }

  [[nodiscard]] const Figures& forecasts() const { return own_; }

  [[nodiscard]] std::optional<QuantityScore> score(bool with_har) const {
    if (!(least_ > 0 && mean_of(test_) > 0)) return {};
    QuantityScore score{mean_loss(test_, as_scored(own_)), mean_of(own_) / mean_of(test_)};
    std::array<Figures, ewma_half_lives.size()> in_training;
    std::array<Figures, ewma_half_lives.size()> in_test;
    std::array<double, ewma_half_lives.size()> losses{};
    for (std::size_t i = 0; i < ewma_half_lives.size(); ++i) {
      const Figures means = history_.ewma(quantity_, ewma_half_lives.at(i), least_);
      for (const std::size_t row : split_.train) in_training.at(i).push_back(means[row]);
      for (const std::size_t row : split_.test) in_test.at(i).push_back(means[row]);
      losses.at(i) = mean_loss(train_, in_training.at(i));
    }
    const auto best = static_cast<std::size_t>(std::ranges::min_element(losses) - losses.begin());
    score.benchmarks.push_back(
        compare_with("ewma", history_.stretched(ewma_half_lives.at(best)), in_test.at(best)));
    if (with_har)
      score.benchmarks.push_back(compare_with("har", {}, har(in_test, fit_har(in_training))));
    return score;
  }

 private:
  using Weights = std::array<double, har_terms.size()>;

  /// The returns of a horizon's first tenth began before it, and so are left out of its variance.
  [[nodiscard]] Figures outcomes(std::span<const std::size_t> starts) const {
    const std::size_t first = quantity_ == 0 ? 2 : 1;
    Figures values;
    for (const std::size_t start : starts) {
      double sum = 0;
      for (std::size_t ahead = first; ahead <= rows_per_horizon; ++ahead)
        sum += history_.rows[start + ahead].realised.at(quantity_);
      values.push_back(sum / static_cast<double>(rows_per_horizon + 1 - first));
    }
    return values;
  }

  /// Rescales variance forecasts by their best constant factor, since their level is judged
  /// separately.
  [[nodiscard]] Figures as_scored(Figures forecasts) const {
    if (quantity_ != 0) return forecasts;
    const double factor = std::inner_product(test_.begin(), test_.end(), forecasts.begin(), 0.0,
                                             std::plus{}, std::divides{}) /
                          static_cast<double>(test_.size());
    for (double& forecast : forecasts) forecast *= factor;
    return forecasts;
  }

  static double mean_loss(const Figures& realised, const Figures& forecasts) {
    return std::inner_product(realised.begin(), realised.end(), forecasts.begin(), 0.0, std::plus{},
                              qlike) /
           static_cast<double>(realised.size());
  }

  static Figures har(std::span<const Figures> means, const Weights& weights) {
    Figures forecasts(means.front().size());
    for (std::size_t term = 0; term < weights.size(); ++term) {
      const Figures& values = means[har_terms.at(term)];
      for (std::size_t i = 0; i < forecasts.size(); ++i)
        forecasts[i] += weights.at(term) * values[i];
    }
    return forecasts;
  }

  /// Positive weights with the least QLIKE, by multiplicative steps that never raise it.
  [[nodiscard]] Weights fit_har(std::span<const Figures> means) const {
    Weights weights = {0.25, 0.25, 0.25, 0.25};
    for (int step = 0; step < 300; ++step) {
      const Figures forecasts = har(means, weights);
      for (std::size_t term = 0; term < weights.size(); ++term) {
        const Figures& values = means[har_terms.at(term)];
        double above = 0;
        double below = 0;
        for (std::size_t i = 0; i < forecasts.size(); ++i) {
          const double share = values[i] / forecasts[i];
          above += share * train_[i] / forecasts[i];
          below += share;
        }
        weights.at(term) *= std::sqrt(above / below);
      }
    }
    return weights;
  }

  /// Losses within one horizon overlap, so the test uses each horizon's mean loss as one
  /// observation.
  [[nodiscard]] BenchmarkScore compare_with(std::string name, std::optional<double> half_life,
                                            const Figures& given) const {
    const Figures own = as_scored(own_);
    const Figures other = as_scored(given);
    Figures own_losses(test_.size() / rows_per_horizon);
    Figures other_losses(own_losses.size());
    for (std::size_t i = 0; i < own_losses.size() * rows_per_horizon; ++i) {
      own_losses[i / rows_per_horizon] += qlike(test_[i], own[i]) / rows_per_horizon;
      other_losses[i / rows_per_horizon] += qlike(test_[i], other[i]) / rows_per_horizon;
    }
    return {std::move(name), half_life, mean_loss(test_, other),
            compare_losses(own_losses, other_losses)};
  }

  const HorizonHistory& history_;
  std::size_t quantity_;
  const Split& split_;
  Figures train_;
  Figures test_;
  double least_;
  Figures own_;
};

/// The squared log return per second, over the horizon after each of the rows in `starts`.
Figures squared_returns(std::span<const HorizonRow> rows, std::span<const std::size_t> starts,
                        double horizon) {
  Figures squares;
  for (const std::size_t start : starts) {
    double log_return = 0;
    for (const HorizonRow& row : rows.subspan(start + 1, rows_per_horizon))
      log_return += row.log_return;
    squares.push_back(log_return * log_return / horizon);
  }
  return squares;
}

std::vector<HorizonResult::PathPoint> path_of(const Figures& forecasts, const Figures& realised,
                                              std::span<const HorizonRow> rows,
                                              std::span<const std::size_t> tested) {
  constexpr std::size_t most_points = 300;
  const std::size_t count = realised.size();
  const std::size_t width = std::max(rows_per_horizon, (count + most_points - 1) / most_points);
  std::vector<HorizonResult::PathPoint> path;
  for (std::size_t from = 0; from + width <= count; from += width) {
    path.push_back({rows[tested[from]].time,
                    std::sqrt(mean_of(std::span(forecasts).subspan(from, width))),
                    std::sqrt(mean_of(std::span(realised).subspan(from, width)))});
  }
  return path;
}

}  // namespace

std::vector<double> HorizonHistory::ewma(std::size_t quantity, double half_life,
                                         double least) const {
  const double kept = std::exp2(-seconds() / rows_per_horizon / stretched(half_life));
  double sum = 0;
  double weight = 0;
  Figures means;
  means.reserve(rows.size());
  for (const HorizonRow& row : rows) {
    if (row.follows_on) {
      sum = kept * sum + row.realised.at(quantity) + least;
      weight = kept * weight + 1;
    }
    means.push_back(weight > 0 ? sum / weight : least);
  }
  return means;
}

HorizonResult score_horizon(const HorizonHistory& history, double share) {
  const std::span rows = history.rows;
  const Split split = split_rows(rows, share);
  HorizonResult result{.symbol = history.symbol,
                       .horizon = history.horizon,
                       .train_count = split.train.size(),
                       .test_count = split.test.size()};
  if (std::min(result.train_count, result.test_count) < fewest_horizons * rows_per_horizon) {
    result.failure = fmt::format(
        "too little time: the split leaves {} horizons past the warm-up to train on and {} to "
        "test, and each side "
        "needs {}",
        result.train_count / rows_per_horizon, result.test_count / rows_per_horizon,
        fewest_horizons);
    return result;
  }
  result.test_from = rows[split.test.front()].time;
  result.test_to = rows[split.test.back()].time + history.horizon;
  const double seconds = history.seconds();
  const QuantityScorer variance(history, 0, split);
  result.variance = variance.score(true);
  result.trades = QuantityScorer(history, 1, split).score(false);
  result.volume = QuantityScorer(history, 2, split).score(false);
  for (std::size_t target = 0; target < result.quantiles.size(); ++target)
    result.quantiles.at(target) = score_quantiles(history, target, split.test.front());
  const double tested = static_cast<double>(result.test_count) * seconds / rows_per_horizon;
  const Figures squares = squared_returns(rows, split.test, seconds);
  result.on_clock = {tested, tested * mean_of(variance.forecasts()), tested * mean_of(squares)};
  if (result.variance) result.variance->level = result.on_clock.level().value_or(0);
  result.path = path_of(variance.forecasts(), squares, rows, split.test);
  return result;
}

}  // namespace durcast::detail
