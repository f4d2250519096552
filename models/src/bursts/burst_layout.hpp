#pragma once

#include <cstddef>
#include <span>

namespace durcast::detail {

inline constexpr std::size_t burst_kinds = 2;

/// Names the parameters of a burst model, or their search coordinates. They are those of the plain
/// model, then five for each kind of burst, then three that the kinds share.
template <class T>
class BurstLayout {
 public:
  /// Omega, alpha and beta come before the error law's shapes.
  static constexpr std::size_t head = 3;
  static constexpr std::size_t per_kind = 3 + burst_kinds;
  static constexpr std::size_t added = burst_kinds * per_kind + 3;

  explicit BurstLayout(std::span<T> all) : all_(all) {}

  [[nodiscard]] std::span<T> plain() const { return all_.first(all_.size() - added); }
  [[nodiscard]] T& omega() const { return all_[0]; }
  [[nodiscard]] T& alpha() const { return all_[1]; }
  [[nodiscard]] T& beta() const { return all_[2]; }
  [[nodiscard]] std::span<T> shapes() const { return plain().subspan(head); }

  [[nodiscard]] std::span<T> of_kind(std::size_t kind) const {
    return all_.last(added).subspan(kind * per_kind, per_kind);
  }
  /// The mean wait of this kind of burst, and the standard deviation of its log.
  [[nodiscard]] T& mean(std::size_t kind) const { return of_kind(kind)[0]; }
  [[nodiscard]] T& sigma(std::size_t kind) const { return of_kind(kind)[1]; }
  /// The log odds of this kind of burst against an ordinary wait, when no burst is recent.
  [[nodiscard]] T& odds(std::size_t kind) const { return of_kind(kind)[2]; }
  /// The rise in those log odds after a burst of the kind `last`.
  [[nodiscard]] T& after(std::size_t kind, std::size_t last) const {
    return of_kind(kind)[3 + last];
  }

  /// The persistence of the moving average that gives the recent share of bursts.
  [[nodiscard]] T& memory() const { return all_.last(3)[0]; }
  /// The recent burst share's coefficients: in a burst's log odds, and in an ordinary wait's log
  /// mean.
  [[nodiscard]] T& feedback() const { return all_.last(3)[1]; }
  [[nodiscard]] T& speedup() const { return all_.last(3)[2]; }

 private:
  std::span<T> all_;
};

}  // namespace durcast::detail
