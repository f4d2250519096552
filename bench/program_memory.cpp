// The peak memory of `durcast run`, which must not grow with its input.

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
double peak_megabytes(const fs::path& folder, const std::string& input) {
  shell(fmt::format("cd '{}' && env time -f %M -o peak '" DURCAST_PROGRAM
                    "' run {} --models models.json >/dev/null 2>&1",
                    folder.string(), input));
  double kilobytes = 0;
  std::ifstream(folder / "peak") >> kilobytes;
  return kilobytes / 1024;
}

void run_memory(benchmark::State& state) {
  const fs::path folder = fs::temp_directory_path() / fmt::format("durcast-bench-{}", ::getpid());
  fs::create_directory(folder);
  shell(fmt::format(
      "cd '{0}' && ('{1}' simulate -n 3000000 -o long.csv && head -n 300001 long.csv > short.csv "
      "&& "
      "'{1}' fit short.csv --stream trade --stream price:0.02 -o models.json) >/dev/null 2>&1",
      folder.string(), DURCAST_PROGRAM));
  while (state.KeepRunning()) {
    const double small = peak_megabytes(folder, "short.csv");
    const double large = peak_megabytes(folder, "long.csv");
    state.counters["mb_300k_rows"] = small;
    state.counters["mb_3m_rows"] = large;
    state.counters["ratio"] = large / small;
  }
  fs::remove_all(folder);
}
BENCHMARK(run_memory)->Iterations(1);

}  // namespace
