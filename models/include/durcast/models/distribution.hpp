#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <optional>

namespace durcast {
namespace detail {
class Shape;
struct Blocks;
/// Components of the distribution of the log of a wait.
struct Mixture {
  static constexpr std::size_t size = 16;
  std::array<float, size> weights;
  std::array<float, size> locations;
  std::array<float, size> scales;
};

/// A mixture for a feed whose timestamps cluster on a lattice, such as every 10 ms. The lattice's
/// period is cut into `bins` equal parts.
struct LatticeMixture : Mixture {
  static constexpr std::size_t bins = 20;
  /// The share of the stamps that fall before each bin, out of 65,536.
  std::array<std::uint16_t, bins> shares;
};

/// The parameters of one forecast, which the model's Shape interprets. values[0] is a log scale.
struct ShapeState {
  std::array<double, 6> values{};
  bool has_mixture = false;
  /// A union, so that the many shapes without a mixture do not pay for clearing one.
  union {
    char none = 0;
    LatticeMixture mixture;
  };

  ShapeState() = default;
  explicit ShapeState(const std::array<double, 6>& given) : values(given) {}
  ShapeState(const std::array<double, 6>& given, const LatticeMixture& components)
      : values(given), has_mixture(true), mixture(components) {}

  // Assigns the mixture in the body: with a member initialiser, GCC first zeroes it all, slowly.
  ShapeState(double log_scale, const Mixture& components) : values{log_scale}, has_mixture(true) {
    mixture.shares = {};
    static_cast<Mixture&>(mixture) = components;
  }

  constexpr double operator[](std::size_t i) const { return values[i]; }
};
}  // namespace detail

/// A forecast of a wait in seconds. It is a small value that refers to its model's tables, so a
/// copy is valid, on any thread, for as long as the Model or a Forecaster made from it lives.
class Distribution {
 public:
  /// A placeholder, which must be assigned before use.
  Distribution() = default;
  Distribution(const detail::Shape& shape, const std::array<double, 6>& values, double mean)
      : shape_(&shape), mean_(mean), state_{values} {}
  Distribution(const detail::Shape& shape, const std::array<double, 6>& values,
               const detail::LatticeMixture& mixture, double mean)
      : shape_(&shape), mean_(mean), state_(values, mixture) {}

  Distribution(const detail::Shape& shape, double log_scale, const detail::Mixture& mixture,
               double mean)
      : shape_(&shape), mean_(mean), state_(log_scale, mixture) {}

  [[nodiscard]] double pdf(double seconds) const;
  [[nodiscard]] double log_pdf(double seconds) const;
  [[nodiscard]] double cdf(double seconds) const;
  /// 1 − cdf, computed directly so that it keeps its digits in the upper tail.
  [[nodiscard]] double survival(double seconds) const;
  [[nodiscard]] double log_survival(double seconds) const;
  /// The rate per second at which the wait ends, once it has lasted this long.
  [[nodiscard]] double hazard(double seconds) const;
  [[nodiscard]] double quantile(double level) const;
  /// Empty where the mean does not exist.
  [[nodiscard]] std::optional<double> mean() const {
    if (!(mean_ < std::numeric_limits<double>::infinity())) return {};
    return waited_ == 0 ? mean_ : remaining_mean();
  }

  /// The distribution of the rest of the wait, given that this much has passed without an event.
  [[nodiscard]] Distribution after(double seconds) const;

 private:
  friend struct detail::Blocks;
  [[nodiscard]] double remaining_mean() const;

  const detail::Shape* shape_ = nullptr;
  double mean_ = 0;
  double waited_ = 0;
  double log_survival_waited_ = 0;
  detail::ShapeState state_;
};

}  // namespace durcast
