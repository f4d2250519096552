#pragma once

#include <algorithm>

#include <durcast/engine/engine.hpp>
#include <engine/studies/tick_simulator.hpp>

namespace test {

/// Each of the models on each of the streams, with typical parameters and a seasonal curve.
inline durcast::ModelSet model_set(const std::vector<std::string>& symbols,
                                   const std::vector<std::string>& streams,
                                   const std::vector<std::string>& models) {
  durcast::ModelSet set{.market = {"America/New_York", "09:30-16:00"}};
  for (const std::string& symbol : symbols) {
    for (const std::string& stream : streams) {
      durcast::StreamModels& entry = set.streams.emplace_back(durcast::StreamModels{
          .symbol = symbol,
          .stream = durcast::Stream::parse(stream),
          .resolution = std::chrono::milliseconds{100},
          .seasonal = {durcast::SeasonalKind::spline, 10 * 3600, 2 * 3600, {{8, 14, 12, 7}}}});
      for (const std::string& model : models) entry.fits.push_back({durcast::example_model(model)});
    }
  }
  return set;
}

/// Ticks that follow each symbol's first stream and model, across a change of the clocks.
inline std::vector<durcast::Event> ticks_of(const durcast::ModelSet& set, std::uint64_t spells) {
  std::vector<durcast::Event> events;
  for (std::size_t i = 0; i < set.streams.size(); ++i) {
    if (i > 0 && set.streams[i].symbol == set.streams[i - 1].symbol) continue;
    durcast::detail::TickSimulator simulator(set.streams[i], set.market,
                                             durcast::parse_time("2024-03-08T00:00:00Z"), 1);
    while (simulator.spells() < spells) simulator.tick(events);
  }
  std::ranges::stable_sort(events, {}, &durcast::Event::time);
  return events;
}

}  // namespace test
