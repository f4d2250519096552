#pragma once

#include <algorithm>
#include <csignal>

#include <unistd.h>

#include "support/net.hpp"
#include "support/program.hpp"

namespace test {

/// How a live run says that its counts add up.
struct Counts {
  std::uint64_t received = 0;
  std::uint64_t processed = 0;
  std::uint64_t skipped = 0;
  std::uint64_t dropped = 0;

  friend bool operator==(const Counts&, const Counts&) = default;
  friend std::ostream& operator<<(std::ostream& out, const Counts& counts) {
    return out << counts.received << " = " << counts.processed << " + " << counts.skipped << " + "
               << counts.dropped;
  }
};

/// One command running in a shell's folder. It is killed if it outlives this.
class Process {
 public:
  Process(Shell& shell, const std::string& command) : shell_(shell), log_(next_log()) {
    const std::string line = "cd '" + shell.path() +
                             "'; PATH=$(dirname '" DURCAST_PROGRAM "'):$PATH:/usr/sbin; exec " +
                             command + " 2>" + log_;
    id_ = ::fork();
    if (id_ != 0) return;
    ::execlp("bash", "bash", "-c", line.c_str(), nullptr);
    ::_exit(127);
  }
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process() {
    if (status_) return;
    ::kill(id_, SIGKILL);
    ::waitpid(id_, nullptr, 0);
  }

  [[nodiscard]] std::string log() const { return shell_.read(log_); }
  /// Waits for this on its standard error, and returns the rest of that line.
  std::string await(const std::string& text) const {  // NOLINT(modernize-use-nodiscard)
    eventually([&] { return log().find(text) != std::string::npos; });
    const std::string all = log();
    REQUIRE_THAT(all, has_text(text));
    const std::size_t start = all.find(text) + text.size();
    return all.substr(start, all.find('\n', start) - start);
  }
  [[nodiscard]] int port_after(const std::string& text) const {
    return std::stoi(await(text + "127.0.0.1:"));
  }
  [[nodiscard]] int http_port() const { return port_after("http://"); }

  void signal(int number) const { ::kill(id_, number); }
  [[nodiscard]] bool running() {
    int status = 0;
    if (!status_ && ::waitpid(id_, &status, WNOHANG) == id_)
      status_ = WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
    return !status_;
  }
  /// Its exit status, or minus the signal that ended it.
  int wait() {
    eventually([this] { return !running(); });
    return status_.value_or(INT32_MIN);
  }
  void kill() {
    if (running()) signal(SIGKILL);
    wait();
  }

  /// Waits for it to end with this status, and for its counts to add up.
  Counts ends(int status = 0) {
    const int found = wait();
    INFO(log());
    REQUIRE(found == status);
    std::string line = await("Received ");
    std::erase(line, ',');
    std::ranges::replace_if(line, [](char c) { return c < '0' || c > '9'; }, ' ');
    Counts counts;
    std::istringstream(line) >> counts.received >> counts.processed >> counts.skipped >>
        counts.dropped;
    CHECK(counts.received == counts.processed + counts.skipped + counts.dropped);
    return counts;
  }
  Counts stop(int number = SIGTERM) {
    signal(number);
    return ends();
  }

 private:
  static std::string next_log() {
    static int count = 0;
    return "log-" + std::to_string(++count);
  }

  Shell& shell_;
  std::string log_;
  pid_t id_;
  std::optional<int> status_;
};

/// The records of one type in a file of JSON Lines.
inline std::vector<nlohmann::json> records(const Folder& folder, std::string_view file,
                                           const std::string& type) {
  std::vector<nlohmann::json> found;
  const std::string text = folder.read(file);
  for (const std::string& line : lines_of(text.substr(0, text.rfind('\n') + 1))) {
    if (line.starts_with(R"({"type":")" + type)) found.push_back(nlohmann::json::parse(line));
  }
  return found;
}

/// Whether the file comes to have so many records of that type, and no more.
inline bool gets(const Folder& folder, std::string_view file, const std::string& type,
                 std::size_t count) {
  eventually([&] { return records(folder, file, type).size() >= count; });
  return records(folder, file, type).size() == count;
}

/// A table's rows for trades of symbol A at these seconds.
inline std::string trades_at(std::initializer_list<int> seconds) {
  std::string rows;
  for (const int second : seconds) rows += std::to_string(1'700'000'000 + second) + ",A,10\n";
  return rows;
}
inline constexpr std::string_view trades_header = "time,symbol,price\n";

/// Has t.csv, with three symbols' trades and quotes, and the forecasts from it in file.out.
struct Market : Shell {
  explicit Market(int spells = 3000) {
    output(
        "durcast simulate --symbol A --symbol 'b.c >*' --symbol É --mean 1s --resolution 1us -n " +
        std::to_string(spells) + " -o t.csv && durcast run t.csv" + streams + "-o file.out");
  }
  /// Without printing megabytes when they differ.
  [[nodiscard]] bool same(std::string_view one, std::string_view other = "file.out") const {
    return read(other).size() > 1000 && read(one) == read(other);
  }

  const char* streams = " --stream trade --stream price:0.02 --stream buy-volume:900 ";
};

}  // namespace test
