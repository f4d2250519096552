// The Python package, against the command and against C++.

#include <durcast/engine/engine.hpp>

#include "program.hpp"

namespace {

double python_seconds(const bench::ScratchFolder& folder, const std::string& arguments) {
  return folder.number_from("PYTHONPATH=$(dirname '" DURCAST_PROGRAM "')/python '" DURCAST_PYTHON
                            "' -B '" DURCAST_SOURCE_DIR "/bench/python_side.py' " +
                            arguments);
}

/// Python keeps every forecast. The command is timed keeping them in a file, and discarding them.
void python_run(benchmark::State& state, bool fitted) {
  const bench::ScratchFolder folder;
  const std::size_t rows = folder.make_big_file(state);
  if (rows == 0) return;
  const std::string options = fitted ? "--models models.json" : "--session 09:30-16:00";
  std::vector<double> own;
  std::vector<double> command;
  std::vector<double> discarding;
  const std::string line = "durcast run big.csv --output-format binary " + options;
  while (state.KeepRunning()) {
    discarding.push_back(bench::seconds_of([&] { folder.run(line); }));
    command.push_back(bench::seconds_of([&] { folder.run(line + " -o forecasts"); }));
    folder.run("rm forecasts");
    own.push_back(python_seconds(folder, fitted ? "run big.csv models.json" : "run big.csv"));
  }
  bench::report_costs(state, static_cast<double>(rows), own, command);
  state.counters["over_discarding"] = bench::median(own) / bench::median(discarding);
}
BENCHMARK_CAPTURE(python_run, cold, false)->Iterations(7);
BENCHMARK_CAPTURE(python_run, fitted, true)->Iterations(7);

std::vector<durcast::Event> made_up_trades() {
  using namespace durcast;
  constexpr std::int64_t count = 200'000;
  const Time start = parse_time("2024-01-01 00:00");
  std::vector<Event> trades;
  trades.reserve(count);
  for (std::int64_t row = 0; row < count; ++row) {
    const std::chrono::microseconds since{row * 1'000'000 + row * 7919 % 999'983};
    trades.push_back(
        Event::trade({}, start + since, {(10'000 + row % 13) * 10'000'000}, Size::units(100)));
  }
  return trades;
}

/// Each trade ends a spell of `adaptive`.
void python_push(benchmark::State& state, const std::string& stamps) {
  using namespace durcast;
  const bench::ScratchFolder folder;
  const std::vector<Event> trades = made_up_trades();
  std::vector<double> own;
  std::vector<double> native;
  while (state.KeepRunning()) {
    Engine engine(ModelSet::cold(), {.on_forecast = [](const Forecast& forecast) {
                    benchmark::DoNotOptimize(&forecast);
                  }});
    const double seconds = bench::seconds_of([&] {
      for (const Event& trade : trades) engine.push(trade);
    });
    native.push_back(seconds / static_cast<double>(trades.size()));
    own.push_back(python_seconds(folder, "push " + stamps));
  }
  bench::report_costs(state, 1, own, native);
  state.counters["extra_ns"] = 1e9 * (bench::median(own) - bench::median(native));
}
BENCHMARK_CAPTURE(python_push, nanoseconds, "int")->Iterations(7);
BENCHMARK_CAPTURE(python_push, datetime, "datetime")->Iterations(7);

}  // namespace
