#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include <durcast/models/model.hpp>
#include <models/prefetch.hpp>

#include "numeric/quadrature.hpp"
#include "numeric/special.hpp"

namespace durcast::detail {

/// Roughly where the mass of ln ε lies.
struct Bulk {
  double centre;
  double spread;
  /// Beyond these distances from the centre the density only falls.
  double reach_left = 0;
  double reach_right = 0;
};

/// The density of u = ln ε: all that a distribution has to supply.
template <class T>
class LogDensity {
 public:
  virtual ~LogDensity() = default;
  [[nodiscard]] virtual T operator()(const T& u) const = 0;
  [[nodiscard]] virtual Bulk bulk() const = 0;
};

/// A wait's log probability (or log density in ln ε), the CDF where its cell starts, and the cell's
/// mass.
template <class T>
struct Scored {
  T log_mass;
  double cdf_low;
  double cdf_span;
};

template <class T>
struct LogTails {
  T lower;
  T upper;
};

/// An error distribution with fixed parameters. Its CDF is integrated once into polynomial
/// pieces, which costs a few multiplications to read and differentiates like any other arithmetic.
/// Beyond the pieces, the tails are integrated in logs on demand.
template <class T>
class ErrorLaw {
 public:
  /// CDF(middle + t) = below + Σ terms[i] t^(i+1), up to `end`.
  struct Piece {
    double end;
    double middle;
    T below;
    T above;
    std::array<T, node_count> terms;
  };
  /// A smaller difference of two tabulated CDFs has lost too many digits.
  static constexpr double smallest_difference = 1e-7;

  /// Throws std::invalid_argument if the density does not integrate to 1.
  explicit ErrorLaw(std::unique_ptr<const LogDensity<T>> density);

  /// Scores a wait whose conditional mean is e^location seconds.
  [[nodiscard]] Scored<T> score(const Wait& wait, const T& location) const {
    if (wait.log_span == 0) {
      const T u = wait.log_seconds - location;
      return {log_density(u), cdf(value_of(u)), 0};
    }
    return score_cell(wait.log_low - location, wait.log_high - location, wait.log_span);
  }

  /// Scores a wait for which ln ε = (ln seconds − location) / stretch.
  [[nodiscard]] Scored<T> score(const Wait& wait, const T& location, const T& stretch) const {
    const T high = (wait.log_high - location) / stretch;
    if (wait.log_span == 0) return {log_density(high) - log(stretch), cdf(value_of(high)), 0};
    if (wait.log_low == -infinity) return score_cell(-infinity, high, infinity);
    const T span = wait.log_span / stretch;
    return score_cell(high - span, high, span);
  }

  template <class Span>
  [[nodiscard]] Scored<T> score_cell(const T& low, const T& high, const Span& span) const {
    const bool first_cell = value_of(low) == -infinity;
    if (covers(value_of(high)) && (first_cell || covers(value_of(low)))) [[likely]] {
      const T cdf_low = first_cell ? T(0) : tabulated_cdf(low);
      const T mass = tabulated_cdf(high) - cdf_low;
      if (value_of(mass) > smallest_difference) [[likely]] {
        return {log(mass), value_of(cdf_low), value_of(mass)};
      }
    }
    return score_small_cell(low, high, span);
  }

  /// Fast path: returns exp(score().log_mass) and sets `cdf_low`, or returns 0 if the table cannot
  /// give it.
  [[nodiscard]] double tabulated_mass(const Wait& wait, double location, double& cdf_low) const
    requires std::is_same_v<T, double>
  {
    const double low = wait.log_low - location;
    const double high = wait.log_high - location;
    // The first cell starts at −∞, and is too common on a coarse clock for a branch.
    const double first_cell = low == -infinity ? 1 : 0;
    const double from = low == -infinity ? high : low;
    if (!(from >= begin_ && high < end_)) return 0;
    if (wait.log_span == 0) {
      const Piece& piece = pieces_[piece_index(high)];
      cdf_low = piece.below + polynomial(piece, high - piece.middle);
      return derivative(piece, high - piece.middle);
    }
    cdf_low = (1 - first_cell) * tabulated_cdf(from);
    const double mass = tabulated_cdf(high) - cdf_low;
    return mass > smallest_difference ? mass : 0;
  }

  [[nodiscard]] T log_density(const T& u) const { return (*density_)(u); }
  [[nodiscard]] LogTails<T> log_tails(const T& u) const;
  [[nodiscard]] double cdf(double u) const {
    if (!covers(u)) [[unlikely]] {
      return exp(value_of(log_tails(u).lower));
    }
    const Piece& piece = pieces_[piece_index(u)];
    return value_of(piece.below) + polynomial(piece, u - piece.middle);
  }

  void prefetch_piece(double u) const { prefetch(&pieces_[first_piece_[bucket_of(u)]]); }
  [[nodiscard]] const Bulk& bulk() const { return bulk_; }
  [[nodiscard]] bool covers(double u) const { return u >= begin_ && u < end_; }
  [[nodiscard]] const std::vector<Piece>& pieces() const { return pieces_; }
  /// Requires `covers(u)`.
  [[nodiscard]] std::size_t piece_index(double u) const {
    std::size_t index = first_piece_[bucket_of(u)];
    while (u >= pieces_[index].end) ++index;
    return index;
  }

  /// The CDF's rise from the middle of a piece, in Estrin's order for a short dependency chain.
  static double polynomial(const Piece& piece, double t) {
    const auto pair = [&](int i) {
      return value_of(piece.terms[i]) + value_of(piece.terms[i + 1]) * t;
    };
    const double t2 = t * t;
    return t * ((pair(0) + pair(2) * t2) + (pair(4) + pair(6) * t2) * (t2 * t2));
  }

  /// The derivative of `polynomial`, which is the density.
  static double derivative(const Piece& piece, double t) {
    const auto pair = [&](int i) {
      return (i + 1) * value_of(piece.terms[i]) + (i + 2) * value_of(piece.terms[i + 1]) * t;
    };
    const double t2 = t * t;
    return (pair(0) + pair(2) * t2) + (pair(4) + pair(6) * t2) * (t2 * t2);
  }

 private:
  static constexpr std::size_t bucket_count = 256;
  static constexpr double last_bucket = bucket_count - 1;

  [[nodiscard]] int bucket_of(double u) const {
    return static_cast<int>(
        std::min(std::max(0.0, (u - bucket_origin_) * bucket_rate_), last_bucket));
  }

  static T rise(const Piece& piece, const T& u) {
    const double t = value_of(u) - piece.middle;
    if constexpr (std::is_same_v<T, double>) {
      return polynomial(piece, t);
    } else {
      T sum = chain(polynomial(piece, t), u, derivative(piece, t));
      double power = 1;
      for (const T& term : piece.terms) {
        power *= t;
        for (std::size_t i = 0; i < T::width; ++i) sum.slope[i] += power * term.slope[i];
      }
      return sum;
    }
  }

  [[nodiscard]] T tabulated_cdf(const T& u) const {
    const Piece& piece = pieces_[piece_index(value_of(u))];
    return piece.below + rise(piece, u);
  }

  [[nodiscard]] Scored<T> score_small_cell(const T& low, const T& high, const T& span) const;
  [[nodiscard]] T log_integral(const T& from, const T& span, const T& log_reference) const;
  [[nodiscard]] T log_outer_mass(const T& u, double direction) const;
  double extend(double direction);
  void accumulate();

  double begin_ = 0;
  double end_ = 0;
  double bucket_origin_ = 0;
  double bucket_rate_ = 0;
  std::vector<Piece> pieces_;
  std::unique_ptr<const LogDensity<T>> density_;
  Bulk bulk_;
  std::array<std::uint8_t, bucket_count> first_piece_{};
};

}  // namespace durcast::detail
