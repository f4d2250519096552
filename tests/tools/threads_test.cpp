#include <fmt/format.h>

#include "support/process.hpp"

namespace {

/// Five symbols on a clock of milliseconds, in t.journal.
void write_five_symbols(test::Shell& shell) {
  shell.output(
      "for s in 1 2 3 4 5; do durcast simulate --spells 3000 --seed $s --symbol S$s --resolution "
      "1ms -o s$s.csv; done; "
      "durcast run s?.csv --output-format none --record t.journal");
}

}  // namespace

TEST_CASE("a run writes the same bytes on any count of threads, and at any pace") {
  test::Shell shell;
  write_five_symbols(shell);
  const std::string format = GENERATE("csv", "jsonl", "binary");
  const auto output = [&](const std::string& command) {
    return shell.output(
        command +
        " --stream trade --stream price:0.02 --horizon 5m --waiting-every 1m --output-format " +
        format + " | cksum");
  };
  const std::string expected = output("durcast run t.journal --threads 1");
  CHECK(std::stoll(expected.substr(expected.find(' '))) > 1'000'000);
  for (const char* command :
       {"durcast run t.journal", "durcast run t.journal --threads 3",
        "durcast run t.journal --threads 8 --speed 1e5", "durcast run t.journal --speed 1e5"}) {
    CAPTURE(format, command);
    CHECK(output(command) == expected);
  }
  shell.fails("durcast run t.journal --threads 1000", 2, "at most 256");
}

TEST_CASE("a checkpoint of one count of threads is continued by another") {
  test::Shell shell;
  write_five_symbols(shell);
  shell.output(
      "durcast simulate --spells 500 --symbol S1 --symbol S4 --resolution 1ms --start 2024-03-01 "
      "-o later.csv");
  const auto two_runs = [&](const std::string& name, int first_threads, int second_threads) {
    shell.output(
        fmt::format("durcast run t.journal --state {0} -o {0}.csv --threads {1} && durcast run "
                    "later.csv --state {0} -o {0}.csv --threads {2}",
                    name, first_threads, second_threads));
    return shell.read(name + ".csv");
  };
  const std::string expected = two_runs("one", 1, 1);
  // The second run's forecasts come from models that have learnt.
  CHECK(std::ranges::count(expected, '\n') > 15'900);
  CHECK(expected.find(",true", expected.find("2024-03-01")) == std::string::npos);
  CHECK((two_runs("many", 4, 2) == expected));
}

TEST_CASE("a symbol that has had a fraction of a second keeps one on its whole seconds") {
  test::Shell shell;
  shell.write("t.csv",
              "time,symbol\n2024-01-02 10:00:00.5,A\n2024-01-02 10:00:01,A\n2024-01-02 10:00:01,B\n"
              "2024-01-02 10:00:02,A\n2024-01-02 10:00:02,B\n");
  for (const char* command : {"run", "thin"}) {
    CHECK(shell.output(fmt::format("durcast {} t.csv | tail -n+2 | cut -d, -f1,2", command)) ==
          "2024-01-02T10:00:01.000Z,A\n2024-01-02T10:00:02.000Z,A\n2024-01-02T10:00:02Z,B\n");
  }
}
