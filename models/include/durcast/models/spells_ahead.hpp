#pragma once

#include <vector>

#include <durcast/models/model.hpp>
#include <durcast/models/seasonal.hpp>

namespace durcast {

/// The spell that a Forecaster is waiting on.
struct PresentSpell {
  Context context;
  /// The seconds that the spell has lasted so far.
  double waited = 0;
  /// The clock's tick in seconds; 0 is continuous time.
  double resolution = 0;
  /// When the spell began, and the curve that gives the later spells their seasonal factors.
  ClockPoint start;
  Seasonality seasonality;
  /// If true, later spells use the covariates' training means instead of their present values.
  bool covariates_revert = false;
};

/// A forecast of the next few spells, of which the first is the rest of the present one. It
/// simulates the model, with fixed draws, as if the market stayed open.
class SpellsAhead {
 public:
  static constexpr std::size_t max_count = 1000;

  /// Throws std::invalid_argument unless the count is from 1 to `max_count`.
  SpellsAhead(const Forecaster& forecaster, std::size_t count, const PresentSpell& present = {});
  static void check_count(std::size_t count);

  /// The expected seconds of each spell; infinite where the model has no mean.
  [[nodiscard]] const std::vector<double>& means() const { return means_; }
  // The distribution of the spells' sum, which is the time until the last of them ends.
  [[nodiscard]] double mean() const;
  [[nodiscard]] double cdf(double seconds) const;
  [[nodiscard]] double quantile(double level) const;

 private:
  std::vector<double> means_;
  /// The total duration of each simulated path, sorted.
  std::vector<double> sums_;
};

}  // namespace durcast
