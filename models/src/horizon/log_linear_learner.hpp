#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include <models/state_archive.hpp>

namespace durcast::detail {

/// Learns a factor exp(w · x) online, by one Newton step on the QLIKE loss for each outcome. The
/// expected Hessian of that loss is Σ x xᵀ, so its inverse is updated as in recursive least
/// squares.
template <std::size_t Size>
class LogLinearLearner {
 public:
  using Vector = std::array<float, Size>;

  /// Each prior weight counts for as many outcomes as its ridge.
  LogLinearLearner(const Vector& prior, const Vector& ridges) : prior_(prior) {
    for (std::size_t i = 0; i < Size; ++i) prior_variances_[i] = 1 / ridges[i];
    forget();
  }

  void forget() {
    weights_ = prior_;
    reset_covariance();
  }

  [[nodiscard]] float log_factor(const Vector& x) const {
    return std::clamp(dot(weights_, x), -most_log_factor, most_log_factor);
  }
  [[nodiscard]] float weight(std::size_t feature) const { return weights_[feature]; }

  /// `ratio` is the outcome over its forecast. It counts for `share` times its `information`, which
  /// is below 1 where outcomes are rare and large.
  void learn(const Vector& x, float ratio, float share, float information) {
    const float residual = std::min(ratio, most_ratio / information) - 1;
    share *= information;
    // If the factor is already clamped, a step further out would change no forecast and only need
    // undoing.
    const float unlimited = dot(weights_, x);
    const float excess = unlimited - std::clamp(unlimited, -most_log_factor, most_log_factor);
    if (excess * residual > 0) return;
    Vector gain{};
    for (std::size_t row = 0; row < Size; ++row) {
      for (std::size_t i = 0; i < Size; ++i) gain[i] += covariance_[row][i] * x[row];
    }
    const float spread = dot(gain, x);
    if (!(spread > 0)) [[unlikely]] {  // Rounding has spoilt the matrix.
      reset_covariance();
      return;
    }
    const float step = share / (1 + share * spread);
    const float root = std::sqrt(step);
    // A step back inwards starts from the clamped value, since that was the forecast.
    const float stride = step * residual - (excess == 0 ? 0 : excess / spread);
    for (std::size_t i = 0; i < Size; ++i) weights_[i] += stride * gain[i];
    for (float& value : gain) value *= root;
    for (std::size_t row = 0; row < Size; ++row) {
      for (std::size_t i = 0; i < Size; ++i) covariance_[row][i] -= gain[row] * gain[i];
    }
    // Process noise keeps the weights adapting. It is added only now and then, to save time.
    constexpr int drift_interval = 64;
    if (++outcomes_ % drift_interval != 0) return;
    for (std::size_t i = 0; i < Size; ++i) {
      if (covariance_[i][i] < prior_variances_[i])
        covariance_[i][i] += drift_interval * drift_variance;
    }
  }

  /// Saves or loads the state of the first `count` features. `transfer_rest` handles the others.
  void transfer_first(StateArchive& archive, std::size_t count) {
    for (float& weight : std::span(weights_).first(count)) archive(weight);
    for (Vector& row : std::span(covariance_).first(count)) {
      for (float& value : std::span(row).first(count)) archive(value);
    }
    archive(outcomes_);
  }
  void transfer_rest(StateArchive& archive, std::size_t count) {
    for (std::size_t row = count; row < Size; ++row) {
      archive(weights_[row], covariance_[row]);
      for (std::size_t i = 0; i < count; ++i) covariance_[i][row] = covariance_[row][i];
    }
  }

 private:
  static constexpr float most_log_factor = 4;
  /// Caps the ratio of outcome to forecast, so that one jump does not decide the weights.
  static constexpr float most_ratio = 20;
  static constexpr float drift_variance = 1e-8F;

  /// In four partial sums, which the compiler keeps in one vector.
  static float dot(const Vector& one, const Vector& other) {
    static_assert(Size % 4 == 0);
    std::array<float, 4> sums{};
    for (std::size_t at = 0; at < Size; at += 4) {
      for (std::size_t i = 0; i < 4; ++i) sums[i] += one[at + i] * other[at + i];
    }
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
  }

  void reset_covariance() {
    covariance_ = {};
    for (std::size_t i = 0; i < Size; ++i) covariance_[i][i] = prior_variances_[i];
  }

  Vector weights_;
  std::array<Vector, Size> covariance_;
  Vector prior_;
  Vector prior_variances_;
  std::uint32_t outcomes_ = 0;
};

}  // namespace durcast::detail
