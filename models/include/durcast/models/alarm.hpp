#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace durcast {
namespace detail {
class StateArchive;
struct Blocks;
}  // namespace detail

/// How the waits depart from their forecasts.
enum class AlarmCause : std::uint8_t {
  faster,
  slower,
  wider,
  narrower,
  runs,
  alternation,
  clustering,
  /// The open spell has lasted improbably long. Only an Engine raises this, never a ChangeDetector.
  silence
};
std::string_view to_string(AlarmCause cause);

/// Watches PITs (probability integral transforms) for a change, with a mixture of Shiryaev–Roberts
/// e-detectors (Shin, Ramdas and Rinaldo 2024). Each detector bets on the next PIT at odds that are
/// fair if the model is right, so false alarms are on average at least `false_alarm_spells` apart.
class ChangeDetector {
 public:
  enum class Change : std::uint8_t { none, raised, cleared };

  /// Throws std::invalid_argument unless `false_alarm_spells` is from 10 to 1e18.
  explicit ChangeDetector(double false_alarm_spells = 100'000);

  Change add(double pit) noexcept;

  [[nodiscard]] bool raised() const { return raised_; }
  /// The cause of the latest alarm: the bet that had won most when it was raised.
  [[nodiscard]] AlarmCause cause() const { return cause_; }

 private:
  friend class detail::StateArchive;
  friend struct detail::Blocks;
  void transfer(detail::StateArchive& archive);

  /// The wealth of each bet. Two slots are unused, as padding to whole SIMD vectors.
  std::array<double, 16> wealth_{};
  double threshold_;
  double all_clear_;
  /// Summaries of the PITs so far, each between −1 and 1.
  double last_level_ = 0;
  double recent_level_ = 0;
  double recent_spread_ = 0;
  bool raised_ = false;
  AlarmCause cause_ = AlarmCause::faster;
};

}  // namespace durcast
