#pragma once

#include <durcast/models/horizon_distribution.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// The chance that a horizon has no trade. It is that of a negative binomial count of clusters,
/// whose number for each trade is learnt.
class ChanceOfNone {
 public:
  [[nodiscard]] double at(double expected_trades) const {
    const double base = 1 + clusters_per_trade_ * expected_trades / dispersion;
    return 1 / (base * base * base * base);
  }
  void learn(double expected_trades, bool none);

  void transfer(StateArchive& archive) {
    archive(clusters_per_trade_, information_);
    archive.require(clusters_per_trade_ > 0 && information_ > 0);
  }

 private:
  static constexpr double dispersion = 4;

  double clusters_per_trade_ = 0.8;
  /// The accumulated Fisher information on ln(clusters_per_trade_).
  double information_ = 2;
};

/// How to standardise the total trades or volume over `seconds`.
OutcomeScale scale_of_total(OutcomeScale::Kind kind, double mean, double expected_trades,
                            double seconds, const ChanceOfNone& none);

}  // namespace durcast::detail
