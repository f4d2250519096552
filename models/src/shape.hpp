#pragma once

#include <span>
#include <utility>
#include <vector>

#include <durcast/models/distribution.hpp>
#include <models/blocks.hpp>

#include "laws/error_law.hpp"

namespace durcast::detail {

/// The log density of ln(seconds), and the logs of both tails, at one point.
struct LogPoint {
  double density;
  double lower;
  double upper;
};

/// The part of a forecast that all of a model's forecasts share. u is ln(seconds) − state[0].
class Shape {
 public:
  virtual ~Shape() = default;
  [[nodiscard]] virtual LogPoint at(const ShapeState& state, double u) const = 0;
  [[nodiscard]] virtual double quantile(const ShapeState& state, double level) const;
  /// Writes each state's quantile at each level to its row. Levels lie between 0 and 1.
  virtual void quantiles(std::span<const ShapeState* const> states, std::span<const double> levels,
                         double* const* rows) const;

  enum class Tail : std::uint8_t { lower, upper };
  /// The u at which a tail has this log probability.
  [[nodiscard]] double solve(const ShapeState& state, Tail tail, double log_probability,
                             double guess = 0) const;
};

/// One error law, scaled by the conditional mean.
class ScaledLaw final : public Shape {
 public:
  ScaledLaw(ErrorLaw<double> law, std::span<const double> levels);

  [[nodiscard]] const ErrorLaw<double>& law() const { return law_; }
  [[nodiscard]] LogPoint at(const ShapeState& state, double u) const override;
  [[nodiscard]] double quantile(const ShapeState& state, double level) const override;
  void quantiles(std::span<const ShapeState* const> states, std::span<const double> levels,
                 double* const* rows) const override;
  /// `locations` has the log mean of each spell, and of the one after them.
  void score_block(const SpellBlock& block, const double* locations, BlockScores& scores) const;

 private:
  ErrorLaw<double> law_;
  std::vector<std::pair<double, double>> known_quantiles_;
};

/// Adds up the weighted components of a mixture, in logs.
class LogMixture {
 public:
  void add(double log_weight, const LogPoint& component) {
    sum_ = {log_add(sum_.density, log_weight + component.density),
            log_add(sum_.lower, log_weight + component.lower),
            log_add(sum_.upper, log_weight + component.upper)};
  }
  [[nodiscard]] LogPoint total() const {
    // The smaller tail is the accurate one.
    if (sum_.lower < sum_.upper) return {sum_.density, sum_.lower, log_complement(sum_.lower)};
    return {sum_.density, log_complement(sum_.upper), sum_.upper};
  }

 private:
  LogPoint sum_{-infinity, -infinity, -infinity};
};

}  // namespace durcast::detail
