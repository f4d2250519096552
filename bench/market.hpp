#pragma once

#include <random>

#include <malloc.h>

#include <durcast/engine/engine.hpp>

#include "support.hpp"

namespace bench {

using namespace durcast;

/// Symbols whose parameters differ by `spread`, with events that pick their symbol at random.
class SimulatedMarket {
 public:
  static constexpr std::size_t lap = 200'000;

  SimulatedMarket(std::size_t symbols, const std::string& model, double spread)
      : times_(symbols, parse_time("2024-01-01T00:00:00Z")) {
    ModelSet models;
    for (std::size_t i = 0; i < symbols; ++i) {
      ModelSpec spec = example_model(model, 1 + spread * static_cast<double>(i));
      models.streams.push_back({.symbol = "S" + std::to_string(i),
                                .resolution = std::chrono::milliseconds{1},
                                .seasonal = {SeasonalKind::spline, 0, 21'600, {{1, 1.2, 0.8, 1}}},
                                .fits = {{std::move(spec)}}});
      symbols_.emplace_back(models.streams.back().symbol);
    }
    events_.resize(lap);
    const std::size_t before = ::mallinfo2().uordblks;
    engine_ = std::make_unique<Engine>(models, Callbacks{.on_forecast = [](const Forecast& one) {
                                         benchmark::DoNotOptimize(&one);
                                       }});
    for (int i = 0; i < 8; ++i) seconds_for_a_lap();
    kilobytes_ =
        static_cast<double>(::mallinfo2().uordblks - before) / 1024 / static_cast<double>(symbols);
  }

  /// Each event is a trade that ends a spell. Making them is not timed.
  double seconds_for_a_lap() {
    for (Event& event : events_) {
      const std::size_t which = random_() % symbols_.size();
      times_[which] +=
          std::chrono::milliseconds{1 + static_cast<int>(1000 * waits_[random_() % waits_.size()])};
      event = Event::trade(symbols_[which], times_[which], {100'000'000'000}, Size::units(100));
    }
    return seconds_of([this] { engine_->push(events_); });
  }

  [[nodiscard]] double kilobytes() const { return kilobytes_; }
  [[nodiscard]] Engine& engine() const { return *engine_; }

 private:
  std::vector<Symbol> symbols_;
  std::vector<Time> times_;
  std::vector<double> waits_ = durations_of(example_model("log1/gengamma"), 10'000);
  std::vector<Event> events_;
  std::minstd_rand random_{1};
  std::unique_ptr<Engine> engine_;
  double kilobytes_ = 0;
};

}  // namespace bench
