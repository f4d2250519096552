#include <iostream>

#include <durcast/engine/service.hpp>

int main(int argc, char** argv) {
  const auto print = [](const durcast::Forecast& forecast) {
    std::cout << forecast.series.symbol.name() << ": median wait " << forecast.next.quantile(0.5)
              << " s\n";
  };
  durcast::ServiceOptions options;
  options.inputs.assign(argv + 1, argv + argc);  // Such as tcp://127.0.0.1:9000.
  options.state_folder = "state";                // Checkpoints go here, and the next run resumes.
  options.live.once = true;                      // End with the feed, and do not reconnect.
  options.handle_signals = true;                 // Ctrl-C ends it with a checkpoint.
  options.log = [](std::string_view line) { std::cerr << line << '\n'; };
  durcast::Service service(durcast::ModelSet::cold(), {.on_forecast = print}, options);
  service.run();
}
