#pragma once

#include <cstdlib>
#include <string>

#include <nlohmann/json.hpp>
#include <sys/wait.h>

#include "support/catch.hpp"
#include "support/files.hpp"

namespace test {

struct Outcome {
  int status;
  std::string out;
  std::string err;
};

/// A folder in which shell lines run, with `durcast` standing for the built program.
class Shell : public Folder {
 public:
  Outcome run(const std::string& line) {
    write("line.sh",
          "durcast() { '" DURCAST_PROGRAM "' \"$@\"; }\nset -o pipefail\n" + line + '\n');
    const std::string command = "cd '" + path() + "' && bash line.sh </dev/null >out 2>err";
    const int status = std::system(command.c_str());  // NOLINT(bugprone-command-processor)
    Outcome outcome{WEXITSTATUS(status), read("out"), read("err")};
    // The command must name every option as a flag, and none as the libraries do.
    CHECK(durcast::cli::in_flags(outcome.err) == outcome.err);
    return outcome;
  }

  /// The standard output of a line that must succeed.
  std::string output(const std::string& line) {
    Outcome outcome = run(line);
    INFO(line << '\n' << outcome.err);
    REQUIRE(outcome.status == 0);
    return std::move(outcome.out);
  }

  nlohmann::json json(const std::string& line) { return nlohmann::json::parse(output(line)); }

  void fails(const std::string& line, int status, const std::string& message) {
    const Outcome outcome = run(line);
    INFO(line);
    CHECK(outcome.status == status);
    CHECK_THAT(outcome.err, has_text(message));
  }
};

}  // namespace test
