#pragma once

#include <chrono>
#include <memory>
#include <span>

#include <models/horizon_model.hpp>
#include <models/volume_path.hpp>

namespace durcast::detail {

/// The open time that lies ahead of one moment.
struct OpenTimeAhead {
  struct Stretch {
    /// In seconds from the moment of the forecast.
    double from = 0;
    double until = 0;
  };

  /// The second of the day at the moment of the forecast, by the clock of the stretches.
  double second_of_day = 0;
  std::span<const Stretch> stretches;
};

/// Forecasts one symbol's variance, trades and volume over any open time of the coming day. It
/// learns their daily curves, and moves them with today's trading. docs/outlook.md has the method.
/// Only the constructors and `volume_path` allocate.
class DayModel {
 public:
  static constexpr std::chrono::seconds interval{30};

  DayModel();
  DayModel(const DayModel& other);
  DayModel(DayModel&&) noexcept;
  ~DayModel();

  /// Begins a new run of intervals, `pause` seconds after the last run ended.
  void start(double second_of_day, double pause);
  /// Learns from one interval. It ignores `squared_return` and `absolute_return`.
  void observe(const MarketInterval& seen);
  /// Call at a close: the intervals since the last event were really quiet, so they are kept.
  void keep_silence();
  /// Call at a gap: the intervals since the last event may have missed events, so they are
  /// forgotten.
  void interrupt();

  /// The variance is per second of the open time.
  [[nodiscard]] HorizonValues forecast(const OpenTimeAhead& ahead) const;
  [[nodiscard]] HorizonDistributions distributions(const HorizonValues& values, double open_seconds,
                                                   double price) const;
  /// Empty while there is too little data. Unless the market `closes` at the end of the last
  /// stretch, the path continues at the long-run rate.
  [[nodiscard]] std::optional<VolumePath> volume_path(const OpenTimeAhead& ahead,
                                                      bool closes) const;
  /// True until a first day has given the curves, or while there have been too few events.
  [[nodiscard]] bool warming_up() const;

  void transfer(StateArchive& archive);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
