#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <future>

#include <fmt/format.h>

#include <durcast/engine/model_set.hpp>
#include <feeds/text.hpp>

#include "command.hpp"
#include "console.hpp"
#include "replay_server.hpp"

namespace durcast::cli {
namespace {

namespace fs = std::filesystem;

struct DemoArguments {
  std::string keep;
  std::uint64_t seed = 1;
  bool live = false;
  std::string http = "0";
};

/// Works in the given folder, or in a temporary one that it removes.
class Workspace {
 public:
  explicit Workspace(std::string folder) : temporary_(folder.empty()) {
    if (temporary_) {
      folder = fs::temp_directory_path() / "durcast-demo-XXXXXX";
      if (::mkdtemp(folder.data()) == nullptr) {
        throw std::system_error(errno, std::generic_category(), "cannot make " + folder);
      }
    } else if (!fs::create_directories(folder) && !fs::is_empty(folder)) {
      throw std::invalid_argument("--keep needs a new or empty folder, and " + folder +
                                  " is neither");
    }
    folder_ = fs::absolute(folder);
    fs::current_path(folder_);
  }
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() {
    std::error_code ignored;
    if (temporary_) fs::remove_all(folder_, ignored);
  }

 private:
  bool temporary_;
  fs::path folder_;
};

/// A stock that is busy at the open and the close, and slow over lunch.
ModelSet true_market() {
  const SeasonalSpec lunch_lull{.kind = SeasonalKind::spline,
                                .first_knot = 9.75 * 3600,
                                .knot_spacing = 1.5 * 3600,
                                .curves = {{3, 6, 8, 6, 3.5}}};
  return {.market = {"America/New_York", "09:30-16:00"},
          .streams = {{.symbol = "DEMO",
                       .resolution = std::chrono::milliseconds{1},
                       .seasonal = lunch_lull,
                       .fits = {{example_model("log1/gengamma")}}}}};
}

void step(std::string_view explanation, std::string_view line) {
  note(fmt::format("\n{}\n\n  $ durcast {}\n", explanation, line));
  const auto words = detail::split(line, ' ');
  execute({words.begin(), words.end()});
}

void show_first_lines(const std::string& path, int count) {
  note(fmt::format("\nThe first lines of {}:\n", path));
  std::ifstream file(path);
  for (std::string line; count-- > 0 && std::getline(file, line);) print_result(line + '\n');
}

/// Four symbols of different pace. `surge` makes the last one that many times as busy.
ModelSet live_market(double surge) {
  ModelSet models;
  for (const auto& [symbol, mean] :
       {std::pair{"BUSY", 0.04}, {"CALM", 1.0}, {"STEADY", 0.15}, {"SURGE", 0.2 / surge}}) {
    models.streams.push_back({.symbol = symbol,
                              .resolution = std::chrono::microseconds{1},
                              .fits = {{example_model("log1/gengamma", mean)}}});
  }
  return models;
}

void live_demo(const DemoArguments& arguments) {
  live_market(1).save("past.json");
  live_market(8).save("present.json");
  step(
      "1. Simulate the past of four symbols.",
      fmt::format("simulate --models past.json -n 8000 --seed {} -o past.csv", arguments.seed + 1));
  step("2. Fit models to it.",
       "fit past.csv --stream trade --stream price:0.01 --model log1/gengamma --seasonal none -o "
       "models.json");
  step("3. Simulate the present, in which SURGE is eight times as busy. It should raise an alarm.",
       fmt::format("simulate --models present.json -n 40000 --seed {} --start {} -o ticks.csv",
                   arguments.seed,
                   to_string(Time{std::chrono::floor<std::chrono::milliseconds>(
                       std::chrono::system_clock::now())})));
  ReplayServer server({.paths = {"ticks.csv"}}, "tcp://127.0.0.1:0", {}, 1);
  note("\n4. Play it as a live feed.\n\n  $ durcast serve ticks.csv --on " + server.address());
  [[maybe_unused]] const auto serving = std::async(std::launch::async, [&] { server.run(true); });
  const std::shared_ptr<void> stop_at_end(nullptr, [&](void* /*none*/) { server.stop(); });
  step("5. Forecast it. Open the dashboard in a browser, and press Ctrl-C to end.",
       fmt::format("run {} --once --models models.json --http {} --record ticks.journal --state "
                   "state -o forecasts.csv",
                   server.address(), arguments.http));
}

void demo(const DemoArguments& arguments) {
  const Workspace workspace(arguments.keep);
  if (arguments.live) {
    live_demo(arguments);
    return;
  }
  true_market().save("truth.json");
  step(
      "1. Simulate a stock whose trade durations follow log1/gengamma.",
      fmt::format("simulate --models truth.json -n 100000 --seed {} -o ticks.csv", arguments.seed));
  step("2. Fit the true model and a cruder one to the earlier days.",
       "fit ticks.csv --tz America/New_York --session 09:30-16:00 --to 2024-01-18 --stream trade "
       "--stream price:0.02 --model log1/gengamma --model acd/exponential -o models.json");
  step("3. Stream the later days through both. On trades, the cruder one should be caught.",
       "run ticks.csv --from 2024-01-19 --models models.json -o forecasts.csv");
  show_first_lines("forecasts.csv", 5);
  step("4. Or skip the fitting: without a model file, the adaptive model learns as it goes.",
       "run ticks.csv --tz America/New_York --session 09:30-16:00 -o adaptive.csv");
  note("\nNow try step 4 on your own ticks, or 'durcast demo --live' for the dashboard.");
}

}  // namespace

Command demo_command() {
  const auto arguments = std::make_shared<DemoArguments>();
  return {.name = "demo",
          .summary = "Simulate ticks, fit models to them and stream forecasts",
          .footer = "It needs no data and no network, and prints each command that it runs.",
          .options = {{"--keep", &arguments->keep, "FOLDER", "Leave the files in this new folder"},
                      {"--seed", &arguments->seed, "N", "Seeds the simulation (default 1)"},
                      {"--live", &arguments->live, "",
                       "Serve simulated ticks on loopback, with the dashboard"},
                      {"--http", &arguments->http, "[HOST:]PORT",
                       "Where that dashboard is (default: a free port)"}},
          .run = [arguments] { demo(*arguments); }};
}

}  // namespace durcast::cli
