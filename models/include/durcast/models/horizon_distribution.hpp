#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include <durcast/models/model.hpp>

namespace durcast {
namespace detail {

/// The histogram of a standardised outcome. OutcomeShares holds its CDF at each bin edge.
inline constexpr std::size_t outcome_bins = 64;
using OutcomeShares = std::array<float, outcome_bins + 1>;

/// How one forecast standardises its outcome. docs/volatility.md has the formulas.
struct OutcomeScale {
  enum class Kind : std::uint8_t { log_return, count, amount };

  Kind kind = Kind::log_return;
  double spread = 1;
  /// A count's or an amount's expected value, and its probability of being zero.
  double mean = 0;
  double none = 0;
  /// A return's tick over the price; 0 if there is none.
  double tick = 0;

  /// The interval of standardised values that round to this outcome.
  [[nodiscard]] std::array<double, 2> cell_of(double outcome) const;
  [[nodiscard]] double cdf(const OutcomeShares& shares, double outcome) const;
  [[nodiscard]] double quantile(const OutcomeShares& shares, double level) const;
};

}  // namespace detail

/// A forecast of the log return, the trades or the volume over a horizon. It is a plain value.
class HorizonDistribution {
 public:
  /// A placeholder, which must be assigned before use.
  HorizonDistribution() = default;
  HorizonDistribution(const detail::OutcomeScale& scale, const detail::OutcomeShares& shares)
      : scale_(scale), shares_(shares) {}

  /// The probability of this outcome or a lower one.
  [[nodiscard]] double cdf(double outcome) const { return scale_.cdf(shares_, outcome); }
  /// A quantile of trades is a whole number, and one of the return moves the price by whole ticks.
  [[nodiscard]] double quantile(double level) const { return scale_.quantile(shares_, level); }
  /// The point forecast, which for a return is 0.
  [[nodiscard]] double mean() const { return scale_.mean; }
  /// Scores an outcome. `draw`, uniform on (0, 1), randomises the PIT of a discrete outcome.
  [[nodiscard]] Score score(double outcome, double draw) const;
  /// For trades or volume: raises each quantile to at least that of the `shorter` horizon, within
  /// the range of this forecast's histogram.
  void keep_above(const HorizonDistribution& shorter);

 private:
  friend class detail::StateArchive;
  void transfer(detail::StateArchive& archive);

  detail::OutcomeScale scale_;
  detail::OutcomeShares shares_{};
};

/// Each distribution is empty if the matching point forecast is.
struct HorizonDistributions {
  std::optional<HorizonDistribution> returns;
  std::optional<HorizonDistribution> trades;
  std::optional<HorizonDistribution> volume;
};

/// Pairs each member of HorizonDistributions with its name in output records.
struct HorizonTargetName {
  std::string_view name;
  std::optional<HorizonDistribution> HorizonDistributions::* member;
};
inline constexpr std::array<HorizonTargetName, 3> horizon_targets = {
    {{"return", &HorizonDistributions::returns},
     {"trades", &HorizonDistributions::trades},
     {"volume", &HorizonDistributions::volume}}};

}  // namespace durcast
