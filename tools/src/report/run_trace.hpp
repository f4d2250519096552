#pragma once

#include <cmath>
#include <map>
#include <tuple>

#include "incidents.hpp"

namespace durcast::cli {

/// Forecasts and their outcomes through time. It holds a few hundred steps however long the run is,
/// since the steps double in length whenever there would be more.
class Trace {
 public:
  /// One forecast's 5%, 50% and 95% quantiles, and what then happened.
  struct Example {
    float low = NAN;
    float median = NAN;
    float high = NAN;
    float outcome = NAN;
  };
  struct Step {
    std::int64_t number = 0;
    /// The step's first scored forecast. Taking the first avoids selecting by outcome.
    Example example;
    /// Sums over all the step's forecasts.
    double count = 0;
    double within_range = 0;
    double outcomes = 0;
    double means = 0;
  };

  /// The step for this time. A time before the latest step counts in the latest step.
  Step& at(Time time);
  /// Joins the steps in pairs.
  void coarsen();

  [[nodiscard]] std::span<const Step> steps() const { return steps_; }
  [[nodiscard]] Step& latest() { return steps_.back(); }
  [[nodiscard]] Time begin_of(std::int64_t number) const { return Time{number * length_}; }
  [[nodiscard]] Duration step_length() const { return length_; }

 private:
  /// About 1.3 s, which doubles into a whole day.
  Duration length_ = Duration{std::chrono::days{1}} / 65'536;
  std::vector<Step> steps_;
};

/// Keeps what a run's report draws. Use it only on the thread of the run.
class RunTrace {
 public:
  /// This RunTrace must outlive the callbacks.
  [[nodiscard]] Callbacks callbacks();

  /// The traces of the waits in seconds, and of the log returns. Each is null if there was no
  /// forecast.
  [[nodiscard]] const Trace* waits_of(const Series& series) const;
  [[nodiscard]] const Trace* returns_of(Symbol symbol, Duration horizon) const;
  [[nodiscard]] Incidents incidents_of(Symbol symbol) const { return incidents_.of(symbol); }
  /// From the first forecast to the last.
  [[nodiscard]] TimeSpan span() const { return span_; }

 private:
  using SeriesKey = std::tuple<std::uint32_t, std::string, std::string>;
  struct Waits {
    Trace trace;
    /// The open spell's start, its forecast mean, and whether it is its step's example.
    Time start = Time::min();
    double mean = 0;
    bool is_example = false;
  };
  struct Returns {
    Trace trace;
    /// The row that waits for its outcome; `until` is Time::min() if there is none.
    TimeSpan open{Time::min(), Time::min()};
    double log_price = 0;
    Trace::Example forecast;
  };

  Waits& waits_for(const Series& series);
  void add(const Forecast& forecast);
  void add(const HorizonForecast& row);
  void extend_span(Time time) { span_ = {std::min(span_.from, time), std::max(span_.until, time)}; }

  std::map<SeriesKey, Waits, std::less<>> waits_;
  /// A cache by `Series::index`. Entries are checked on use, since a reload may reassign an index.
  std::vector<std::pair<const SeriesKey, Waits>*> by_index_;
  std::map<std::pair<std::uint32_t, Duration>, Returns> returns_;
  IncidentLog incidents_;
  TimeSpan span_{Time::max(), Time::min()};
};

}  // namespace durcast::cli
