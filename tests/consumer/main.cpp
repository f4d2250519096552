#include <iostream>

#include <durcast/engine/engine.hpp>
#include <durcast/feeds/feed.hpp>

int main() {
  const auto print = [](const durcast::Forecast& forecast) {
    std::cout << "median wait " << forecast.next.quantile(0.5) << " s; after 10 s of silence, "
              << forecast.next.after(10).quantile(0.5) << " s more\n";
  };
  durcast::Engine engine(durcast::ModelSet::cold(), {.on_forecast = print});
  durcast::Feed feed({"ticks.csv"});
  for (std::vector<durcast::Event> events; feed.read(events);) engine.push(events);
}
