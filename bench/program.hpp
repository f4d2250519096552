#pragma once

#include <filesystem>
#include <fstream>

#include <fmt/format.h>
#include <unistd.h>

#include "real_data.hpp"
#include "support.hpp"

namespace bench {

inline constexpr const char* mawk = "mawk -F, '{s+=$3}' big.csv";

/// A temporary folder in which shell lines run, with the built program on the path.
class ScratchFolder {
 public:
  ScratchFolder() { std::filesystem::create_directory(folder_); }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  [[nodiscard]] std::string path(std::string_view name) const { return folder_ / name; }

  void run(const std::string& line) const {
    const std::string whole = fmt::format("cd '{}' && PATH=$(dirname '" DURCAST_PROGRAM
                                          "'):$PATH && ({}) >/dev/null 2>log",
                                          folder_.string(), line);
    // NOLINTNEXTLINE(bugprone-command-processor): the line is written for a shell.
    if (std::system(whole.c_str()) != 0) throw std::runtime_error("failed: " + line);
  }

  [[nodiscard]] double number_from(const std::string& line) const {
    run('(' + line + ") >number");
    double number = 0;
    std::ifstream(path("number")) >> number;
    return number;
  }

  /// GNU time is small, whereas a child forked from here would start with this process's peak.
  [[nodiscard]] double peak_megabytes(const std::string& command) const {
    return number_from("env time -f %M -o peak " + command + " >/dev/null && cat peak") / 1024;
  }

  /// Writes big.csv, which is IBM's file fifty times, each 98 days later, and models.json for it.
  /// Returns its rows, or skips the benchmark if there is no real data.
  std::size_t make_big_file(benchmark::State& state) const {
    using namespace durcast;
    const std::string source = real_path(state, ibm.file);
    if (source.empty()) return 0;
    std::ofstream big(path("big.csv"));
    std::size_t rows = 0;
    for (int lap = 0; lap < 50; ++lap) {
      std::ifstream in(source);
      std::string line;
      std::getline(in, line);
      if (lap == 0) big << line << '\n';
      for (std::string date, shifted; std::getline(in, line); ++rows) {
        if (date.empty() || !line.starts_with(date)) {
          date = line.substr(0, 10);
          shifted =
              to_string(parse_time(date + " 00:00") + std::chrono::days{98 * lap}).substr(0, 10);
        }
        big << line.replace(0, 10, shifted) << '\n';
      }
    }
    run(fmt::format(
        "durcast fit '{}' --session {} --stream trade --stream price:0.125 --stream volume:10000 "
        "--model log1/gengamma -o models.json",
        source, ibm.session));
    return rows;
  }

 private:
  std::filesystem::path folder_ =
      std::filesystem::temp_directory_path() / fmt::format("durcast-bench-{}", ::getpid());
};

}  // namespace bench
