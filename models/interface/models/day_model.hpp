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
    /// In seconds from that moment.
    double from = 0;
    double until = 0;
  };

  /// The second of the day at that moment, by the clock of the stretches.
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

  /// Begins a stretch of intervals, so many seconds after the last one ended.
  void start(double second_of_day, double pause);
  /// It reads neither of the interval's mean returns.
  void observe(const MarketInterval& seen);
  /// The market has closed, and the intervals since the last event were a true calm.
  void keep_silence();
  /// The price is lost, and the intervals since the last event are forgotten.
  void interrupt();

  /// The variance is per second of the open time.
  [[nodiscard]] HorizonValues forecast(const OpenTimeAhead& ahead) const;
  [[nodiscard]] HorizonDistributions distributions(const HorizonValues& values, double open_seconds,
                                                   double price) const;
  /// Empty while there is too little to go on. Unless the market `closes` at the end of the last
  /// stretch, the path goes on at the usual rate.
  [[nodiscard]] std::optional<VolumePath> volume_path(const OpenTimeAhead& ahead,
                                                      bool closes) const;
  /// It has not seen a day yet, and so has no curves.
  [[nodiscard]] bool warming_up() const;

  void transfer(StateArchive& archive);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
