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

/// What a wide market's state costs: 3,000 symbols of `adaptive`, of which one goes on trading.
void market_state(benchmark::State& state) {
  const bench::ScratchFolder folder;
  const auto write = [&folder](const char* name, int first, int last, int symbols) {
    folder.run(fmt::format(
        R"((echo time,symbol,price; seq {} {} | mawk '{{printf "%.0f,S%d,1\n", 17e11 + $1, $1 % {}}}') >{})",
        first, last, symbols, name));
  };
  write("wide.csv", 1, 600'000, 3000);
  write("first.csv", 600'001, 601'000, 1);
  write("second.csv", 601'001, 602'000, 1);
  write("names.csv", 1, 400'000, 400'000);
  const auto stored = [&folder] { return folder.number_from("cat s/checkpoint* | wc -c") / 1e6; };
  while (state.KeepRunning()) {
    folder.run(
        "durcast run wide.csv --state s -o out.csv && durcast run first.csv --state s -o out.csv");
    const double before = stored();
    folder.run("durcast run second.csv --state s -o out.csv");
    state.counters["checkpoint_mb"] = before / 2;
    state.counters["restart_and_checkpoint_mb"] = stored() - before;
    state.counters["save_models_ratio"] =
        folder.peak_megabytes("durcast run wide.csv --save-models m.json") /
        folder.peak_megabytes("durcast run wide.csv");
    state.counters["save_again_ratio"] =
        folder.peak_megabytes("durcast run wide.csv --save-models m.json") /
        folder.peak_megabytes("durcast run wide.csv");
    state.counters["names_mb"] = folder.peak_megabytes("durcast run names.csv --max-symbols 100");
  }
}
BENCHMARK(market_state)->Iterations(1);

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
