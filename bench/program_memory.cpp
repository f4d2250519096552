// Peak memory: that of `run` must not grow with its input, and that of `fit` grows in line.

#include <future>

#include <engine/studies/tick_simulator.hpp>
#include <feeds/server.hpp>

#include "program.hpp"

namespace {

using namespace durcast;

void report(benchmark::State& state, double small, double large) {
  state.counters["mb_tenth"] = small;
  state.counters["mb"] = large;
  state.counters["ratio"] = large / small;
}

/// On a million spells, and on a tenth of them.
void memory(benchmark::State& state, const std::string& command) {
  const bench::ScratchFolder folder;
  folder.run(
      "durcast simulate -n 1000000 -o long.csv && head -n 100002 long.csv > short.csv && "
      "durcast fit short.csv --stream trade --stream price:0.02 -o models.json");
  while (state.KeepRunning())
    report(state, folder.peak_megabytes(command + " short.csv"),
           folder.peak_megabytes(command + " long.csv"));
}
BENCHMARK_CAPTURE(memory, run, "durcast run --models models.json")->Iterations(1);
BENCHMARK_CAPTURE(memory, sort, "durcast thin --sort")->Iterations(1);
BENCHMARK_CAPTURE(memory, fit, "durcast fit")->Iterations(1);

void send_laps(detail::Server& server, std::vector<Event> lap, int count) {
  const auto sender = server.next_sender(std::chrono::seconds{10});
  const Duration length = lap.back().time - lap.front().time + std::chrono::seconds{1};
  for (int i = 0; i < count; ++i) {
    sender->send(lap);
    for (Event& event : lap) event.time += length;
  }
  sender->finish();
}

/// On 10^8 events over TCP with checkpoints and the dashboard, and on a tenth of them.
void live_memory(benchmark::State& state) {
  const bench::ScratchFolder folder;
  folder.run(
      "durcast simulate -n 20000 --mean 0.1s -o short.csv && "
      "durcast fit short.csv --stream trade --stream price:0.02 --stream volume:2000 -o "
      "models.json");
  detail::TickSimulator simulator({.fits = {{example_model("log1/gengamma", 0.1)}}}, {},
                                  parse_time("2010-01-01T00:00:00Z"), 1);
  std::vector<Event> lap;
  while (lap.size() < 10'000) simulator.tick(lap);
  const auto peak = [&](int laps) {
    const auto server =
        open_server(detail::Address("tcp://127.0.0.1:0"),
                    {.contents = {.trades = true, .prices = true, .sizes = true, .quotes = true}});
    [[maybe_unused]] const auto sending =
        std::async(std::launch::async, send_laps, std::ref(*server), lap, laps);
    return folder.peak_megabytes(
        fmt::format("durcast run {} --once --models models.json --output-format none --http 0 "
                    "--state s{} --checkpoint-every 1s",
                    server->address(), laps));
  };
  while (state.KeepRunning()) report(state, peak(1000), peak(10'000));
}
BENCHMARK(live_memory)->Iterations(1);

}  // namespace
