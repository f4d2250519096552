#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include <durcast/engine/model_set.hpp>
#include <durcast/models/diagnostics.hpp>

namespace durcast {

/// One model on one stream of one symbol. Its text lives as long as the Engine.
struct Series {
  Symbol symbol;
  /// Counts the engine's series from 0.
  std::uint32_t index = 0;
  std::string_view stream;
  std::string_view model;
};

/// Made as each spell ends. A copy stays valid as long as the Engine.
struct Forecast {
  Series series;
  Time time;
  /// The spell that has just ended, and how the previous forecast did on it.
  Duration duration{};
  double pit = 0;
  double log_score = 0;
  /// The wait for the spell that now starts.
  Distribution next;
  /// Price streams: the typical move that ends a spell, over the price. Otherwise 0.
  double relative_move = 0;

  /// Price streams: the standard deviation of the relative price change per √second, averaged
  /// over the coming spell.
  [[nodiscard]] std::optional<double> volatility() const {
    const auto mean = next.mean();
    if (relative_move == 0 || !mean) return {};
    return relative_move / std::sqrt(*mean);
  }
  /// The same at one instant, after this long a wait (Feng, Jiang and Song 2004, §4.4).
  [[nodiscard]] std::optional<double> volatility_after(double seconds) const {
    if (relative_move == 0) return {};
    return relative_move * std::sqrt(next.hazard(seconds));
  }
};

/// How one series has done up to the end of its latest spell.
struct SeriesDiagnostics {
  Series series;
  Time time;
  std::uint64_t spells = 0;
  /// How often the model's state had to be pulled back into its domain.
  std::uint64_t clamps = 0;
  /// Price streams: the sum of volatility² × duration, and of the squared relative moves.
  double forecast_variance = 0;
  double realised_variance = 0;
  /// It was made by `finish`.
  bool final = false;
  DiagnosticsSnapshot snapshot;
};

struct EngineOptions {
  Selection selection;
  /// The spells that the rolling diagnostics cover.
  std::size_t window = 1000;
  /// The spells between calls of `on_diagnostics`; 0 leaves only those at the end.
  std::uint64_t diagnostics_every = 1000;
  /// With the symbol, the stream and the spell's number, it decides each PIT's place in its cell.
  std::uint64_t seed = 1;
  /// The levels at which `quantile` should be quickest.
  std::vector<double> quantiles = {0.05, 0.5, 0.95};
};

/// Each is optional, and is called on the thread that pushes.
struct Callbacks {
  std::function<void(const Forecast&)> on_forecast;
  std::function<void(const SeriesDiagnostics&)> on_diagnostics;
  /// A gap has ended the symbol's open spells unscored.
  std::function<void(const Event&)> on_gap;
};

/// Push events, get forecasts. After a symbol's first event, a push does not allocate, lock,
/// throw or make a system call. Use one Engine from one thread at a time.
class Engine {
 public:
  /// Throws std::invalid_argument.
  Engine(const ModelSet& models, Callbacks callbacks, const EngineOptions& options = {});
  Engine(Engine&&) noexcept;
  Engine& operator=(Engine&&) noexcept;
  ~Engine();

  void push(const Event& event) { push({&event, 1}); }
  void push(std::span<const Event> events);
  /// Sends each series' closing diagnostics.
  void finish();

  [[nodiscard]] const EventCounts& counts() const;
  /// Visits every series that has had an event, in the order of the model set.
  void visit_diagnostics(const std::function<void(const SeriesDiagnostics&)>& visit);
  /// The selected symbols, in order of appearance.
  [[nodiscard]] std::vector<Symbol> symbols() const;
  /// Those of them that were skipped because the model set lacks them.
  [[nodiscard]] std::vector<Symbol> unknown_symbols() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast
