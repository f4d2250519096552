#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/engine/horizon.hpp>
#include <durcast/models/distribution.hpp>
#include <durcast/models/spells_ahead.hpp>
#include <durcast/models/time_to_volume.hpp>

namespace durcast {

/// The volume that is expected after one time and up to another.
struct VolumeStep {
  Time from;
  Time until;
  double volume = 0;
};

/// Throws std::invalid_argument unless `size` is positive and finite.
void check_order_size(double size);

/// What an engine expects of one symbol at one moment, given the silence so far. It is a value that
/// outlives its engine. An answer is empty while there is too little to go on, and a question that
/// the engine was not set up for throws std::invalid_argument.
class Outlook {
 public:
  static constexpr Duration min_curve_step = std::chrono::seconds{1};

  [[nodiscard]] Symbol symbol() const { return symbol_; }
  [[nodiscard]] Time time() const { return time_; }
  /// The last price, which is the mid where there are quotes. Returns are measured from this price.
  [[nodiscard]] std::optional<double> price() const { return price_; }
  /// The close of the present trading day or, while the market is closed, of the next.
  [[nodiscard]] std::optional<Time> close() const { return close_; }

  /// `stream` must be spelt as `Stream::name` gives it.
  [[nodiscard]] bool has_stream(std::string_view stream) const;
  /// The rest of a stream's wait, by its first model unless one is named. It is empty while no
  /// spell is open, and valid for as long as the engine or a copy of this outlook lives.
  [[nodiscard]] std::optional<Distribution> wait(std::string_view stream = "trade",
                                                 std::string_view model = {}) const;
  /// Forecasts `count` spells, starting with the open one. Each takes some milliseconds.
  [[nodiscard]] std::optional<SpellsAhead> spells(std::size_t count,
                                                  std::string_view stream = "trade",
                                                  std::string_view model = {}) const;

  /// The row that one of the engine's horizons would have now.
  [[nodiscard]] const HorizonForecast& horizon(Duration length) const;
  [[nodiscard]] std::optional<HorizonDistribution> returns(Duration length) const {
    return horizon(length).distributions.returns;
  }
  [[nodiscard]] std::optional<HorizonDistribution> trades(Duration length) const {
    return horizon(length).distributions.trades;
  }
  [[nodiscard]] std::optional<HorizonDistribution> volume(Duration length) const {
    return horizon(length).distributions.volume;
  }

  // These two need an engine with any horizon, or with `EngineOptions::volume_outlooks`.
  [[nodiscard]] std::optional<TimeToVolume> time_to_volume(double size) const;
  /// From now, or from the next open, until the close, where the last step is cut short.
  [[nodiscard]] std::vector<VolumeStep> volume_curve(Duration step) const;

 private:
  friend class Engine;

  struct Wait {
    std::string stream;
    std::string model;
    /// A copy of the model's state, which also keeps its tables alive. Null while no spell is open.
    std::shared_ptr<const Forecaster> forecaster;
    PresentSpell spell;
  };

  [[nodiscard]] const Wait& wait_of(std::string_view stream, std::string_view model) const;
  void require_volume() const;

  Symbol symbol_;
  Time time_;
  Time open_;
  std::optional<double> price_;
  std::optional<Time> close_;
  std::vector<Wait> waits_;
  std::vector<HorizonForecast> horizons_;
  bool follows_volume_ = false;
  std::shared_ptr<const detail::VolumePath> volume_;
};

}  // namespace durcast
