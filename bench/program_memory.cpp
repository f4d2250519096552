// The peak memory of `run`, which must not grow with its input, and of `fit`, which grows in line.

#include <fmt/format.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "support.hpp"

namespace {

namespace fs = std::filesystem;

void shell(const std::string& line) {
  if (std::system(line.c_str()) != 0) throw std::runtime_error("failed: " + line);
}

/// GNU time is small, whereas a child forked from here would start with this process's peak.
double peak_megabytes(const fs::path& folder, const std::string& arguments) {
  shell(fmt::format("cd '{}' && env time -f %M -o peak '" DURCAST_PROGRAM "' {} >/dev/null 2>&1",
                    folder.string(), arguments));
  double kilobytes = 0;
  std::ifstream(folder / "peak") >> kilobytes;
  return kilobytes / 1024;
}

/// On a million spells, and on a tenth of them.
void memory(benchmark::State& state, const std::string& command) {
  const fs::path folder = fs::temp_directory_path() / fmt::format("durcast-bench-{}", ::getpid());
  fs::create_directory(folder);
  shell(fmt::format(
      "cd '{0}' && ('{1}' simulate -n 1000000 -o long.csv && head -n 100002 long.csv > short.csv "
      "&& "
      "'{1}' fit short.csv --stream trade --stream price:0.02 -o models.json) >/dev/null 2>&1",
      folder.string(), DURCAST_PROGRAM));
  while (state.KeepRunning()) {
    const double small = peak_megabytes(folder, command + " short.csv");
    const double large = peak_megabytes(folder, command + " long.csv");
    state.counters["mb_100k"] = small;
    state.counters["mb_1m"] = large;
    state.counters["ratio"] = large / small;
  }
  fs::remove_all(folder);
}
BENCHMARK_CAPTURE(memory, run, "run --models models.json")->Iterations(1);
BENCHMARK_CAPTURE(memory, fit, "fit")->Iterations(1);

}  // namespace
