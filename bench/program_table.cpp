// Prints the first two tables of docs/performance.md.

#include <future>
#include <map>
#include <thread>

#include "block_step.hpp"
#include "market.hpp"
#include "program.hpp"

namespace {

using bench::ScratchFolder;

constexpr std::size_t interleaved_rows = 3'000'000;

/// Poisson trades, each of a symbol that is picked at random. Each symbol trades every 5 s.
void write_interleaved(const std::string& path, std::size_t symbols,
                       std::size_t rows = interleaved_rows) {
  std::ofstream file(path);
  std::minstd_rand random(1);
  std::exponential_distribution<double> wait(static_cast<double>(symbols) / 5e6);
  file << "time,symbol,price,volume\n";
  std::int64_t microseconds = 1'700'000'000'000'000;
  for (std::size_t row = 0; row < rows; ++row) {
    microseconds += 1 + static_cast<std::int64_t>(wait(random));
    const std::size_t symbol = random() % symbols;
    const auto cents = random() % 5;
    file << fmt::format("{},S{},100.0{},{}00\n", microseconds, symbol, cents, 1 + random() % 9);
  }
}

/// The medians of some turns: the subject's seconds, and their ratio to the baseline's.
std::string timed_against(const std::function<double()>& subject,
                          const std::function<double()>& baseline, int turns, std::size_t items) {
  std::vector<double> own;
  std::vector<double> ratios;
  for (int turn = 0; turn < turns; ++turn) {
    const double other = baseline();
    ratios.push_back(own.emplace_back(subject()) / other);
  }
  return fmt::format("{:.0f} ns | {:.2f}×", 1e9 * bench::median(own) / static_cast<double>(items),
                     bench::median(ratios));
}

/// The processor time of each of a command's threads, with its name, as last seen before it ended.
std::multimap<std::string, double> seconds_by_thread(const ScratchFolder& folder,
                                                     const std::string& command) {
  namespace fs = std::filesystem;
  fs::remove(folder.path("pid"));
  auto running = std::async(std::launch::async,
                            [&] { folder.run("sh -c 'echo $$ >pid; exec " + command + "'"); });
  std::map<std::string, std::pair<std::string, double>> threads;
  while (running.wait_for(std::chrono::milliseconds{20}) == std::future_status::timeout) {
    std::string process;
    if (!(std::ifstream(folder.path("pid")) >> process)) continue;
    std::error_code gone;
    for (fs::directory_iterator task("/proc/" + process + "/task", gone);
         !gone && task != fs::directory_iterator(); task.increment(gone)) {
      std::string name;
      double nanoseconds = 0;
      if (std::ifstream(task->path() / "comm") >> name &&
          std::ifstream(task->path() / "schedstat") >> nanoseconds)
        threads[task->path()] = {name, nanoseconds / 1e9};
    }
  }
  running.get();
  std::multimap<std::string, double> by_name;
  for (const auto& [path, thread] : threads) by_name.insert(thread);
  return by_name;
}

void print_shares(const ScratchFolder& folder, std::string_view work, const std::string& command) {
  std::map<std::string, double> by_name;
  double total = 0;
  double busiest = 0;
  for (const auto& [name, seconds] : seconds_by_thread(folder, command)) {
    by_name[name] += seconds;
    total += seconds;
    busiest = std::max(busiest, seconds);
  }
  fmt::print("| {} |", work);
  for (const char* name : {"durcast-read", "durcast", "durcast-shard", "durcast-write"})
    fmt::print(" {:.0f}% |", 100 * by_name[name] / total);
  fmt::print(" {:.1f}% |\n", 100 * busiest / total);
}

void speed_table(benchmark::State& state) {
  const ScratchFolder folder;
  const std::size_t rows = folder.make_big_file(state);
  if (rows == 0 || !state.KeepRunning()) return;
  write_interleaved(folder.path("many.csv"), 5000);
  write_interleaved(folder.path("one.csv"), 1);
  const auto timing = [&folder](const std::string& line) {
    return [&folder, line] { return bench::seconds_of([&] { folder.run(line); }); };
  };
  const auto against_mawk = [&](std::string_view work, const std::string& line) {
    fmt::print("| {} | {} mawk |\n", work,
               timed_against(timing(line), timing(bench::mawk), 5, rows));
  };
  const std::string cold = "durcast run big.csv --session 09:30-16:00";
  const std::string fitted = "durcast run big.csv --models models.json";

  fmt::print("\n| Work | Time | Against its baseline |\n|---|---|---|\n");
  against_mawk("`run BIG --session 09:30-16:00`: cold `adaptive`, to CSV", cold);
  against_mawk("Fitted, `--output-format none`", fitted + " --output-format none");
  against_mawk("Fitted, to CSV", fitted);
  against_mawk("`inspect BIG`", "durcast inspect big.csv");
  if (folder.number_from("command -v duckdb | wc -l") > 0)
    against_mawk("DuckDB reads every column of the big file",
                 R"(duckdb -c "SELECT max(COLUMNS(*)) FROM 'big.csv'")");
  folder.run("durcast latency --transport run --duration 5s >latency");
  const auto median_of = [&](const char* program) {
    return folder.number_from(fmt::format("mawk '$1 == \"{}\" {{print $2}}' latency", program));
  };
  fmt::print("| A row over TCP to its line on standard output, p50 | {:.0f} µs | {:.2f}× `cat` |\n",
             median_of("run"), median_of("run") / median_of("cat"));
  fmt::print("| Cold replay of 5,000 interleaved symbols, `--threads 1` | {} one symbol |\n",
             timed_against(timing("durcast run many.csv --threads 1"),
                           timing("durcast run one.csv --threads 1"), 3, interleaved_rows));
  {
    bench::SimulatedMarket many(10'000, "log1/gengamma", 1e-5);
    bench::SimulatedMarket one(1, "log1/gengamma", 1e-5);
    fmt::print(
        "| An event of 10,000 symbols on `log1/gengamma` | {} one symbol |\n",
        timed_against([&] { return many.seconds_for_a_lap(); },
                      [&] { return one.seconds_for_a_lap(); }, 21, bench::SimulatedMarket::lap));
  }
  fmt::print(
      "| A `log1/gengamma` step with its forecast, in a block | | {:.1f}× as fast as the "
      "textbook's |\n",
      bench::block_step_speedup());

  constexpr std::size_t thin_symbols = 50'000;
  write_interleaved(folder.path("thin.csv"), thin_symbols, 10 * thin_symbols);
  fmt::print("| Peak memory for each of 50,000 symbols with ten trades | {:.1f} KB | |\n",
             1024 * folder.peak_megabytes("durcast run thin.csv") / thin_symbols);

  fmt::print(
      "\n| Work | Reader | Loop | Shards | Writer | The busiest thread "
      "|\n|---|---|---|---|---|---|\n");
  print_shares(folder, "The big file, cold, to CSV", cold);
  print_shares(folder, "The big file, fitted, to CSV", fitted);
  print_shares(folder, "5,000 symbols, cold, to CSV, `--threads 16`",
               "durcast run many.csv --threads 16");
  fmt::print("\n");
  while (state.KeepRunning()) {
  }
}
BENCHMARK(speed_table)->Iterations(1);

}  // namespace
