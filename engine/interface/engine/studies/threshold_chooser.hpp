#pragma once

#include <span>
#include <vector>

#include <engine/core/calendar.hpp>
#include <engine/core/spell_counter.hpp>

namespace durcast::detail {

/// Chooses each symbol's missing thresholds in one pass: the round number (1, 2 or 5 times a power
/// of ten) that gives nearest to a tenth as many spells as the finest threshold does.
class ThresholdChooser {
 public:
  explicit ThresholdChooser(const ThinnerOptions& options);
  ThresholdChooser(const ThresholdChooser&) = delete;
  ThresholdChooser& operator=(const ThresholdChooser&) = delete;

  /// Call for each event in an optional first pass. `push` then uses only the first `share` of each
  /// symbol's events in session.
  void count(const Event& event, double share);
  void push(std::span<const Event> events);
  void push(const Event& event) { push({&event, 1}); }
  /// The options, with every threshold in place.
  [[nodiscard]] ThinnerOptions chosen() const;

 private:
  [[nodiscard]] bool in_session(Time time);

  ThinnerOptions options_;
  Calendar calendar_;
  Period period_;
  /// By symbol index; empty without a first pass.
  std::vector<double> quotas_;
  SpellCounter counter_;
};

}  // namespace durcast::detail
