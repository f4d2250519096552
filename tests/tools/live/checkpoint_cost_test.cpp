#include <filesystem>

#include <fmt/format.h>

#include "support/process.hpp"

namespace {

/// A state of 200 symbols, and three later files in which one of them trades.
struct WideMarket : test::Shell {
  WideMarket() {
    output(
        R"((echo time,symbol,price; seq 0 3999 | awk '{print 1700000000+$1/10 ",S" $1%200 ",1"}' CONVFMT=%.1f) > all.csv)");
    for (const int part : {1, 2, 3}) {
      output(fmt::format(
          R"((echo time,symbol,price; seq {0}00 {0}09 | awk '{{print 1700000300+$1 ",S7,1"}}') > {0}.csv)",
          part));
    }
    output("durcast run all.csv" + options);
  }
  [[nodiscard]] std::uintmax_t stored() const {
    return std::filesystem::file_size(path("s/checkpoint")) +
           std::filesystem::file_size(path("s/checkpoint.previous"));
  }

  std::string options = " --session always --silence-floor 1h --state s -o out.csv";
};

}  // namespace

TEST_CASE("checkpoints and restarts write only the symbols that have changed") {
  WideMarket market;
  market.output("durcast run 1.csv" + market.options);
  const std::string before = market.read("s/checkpoint");
  const std::uintmax_t stored = market.stored();
  market.output("durcast run 2.csv" + market.options);
  CHECK((market.read("s/checkpoint").starts_with(before) ||
         market.read("s/checkpoint.previous").starts_with(before)));
  CHECK(market.stored() > stored);
  CHECK(market.stored() - stored < before.size() / 10);
}

TEST_CASE("either checkpoint stands in for the other once changes have been added to them") {
  const std::string mishap =
      GENERATE(as<std::string>{}, "true", "rm s/checkpoint", "rm s/checkpoint.previous",
               "truncate -s -100 s/checkpoint", "truncate -s -100 s/checkpoint.previous",
               "printf damage | dd of=s/checkpoint bs=1 seek=50000 conv=notrunc status=none");
  CAPTURE(mishap);
  WideMarket market;
  market.output("durcast run 1.csv" + market.options + " && durcast run 2.csv" + market.options);
  market.output(mishap + " && durcast run 2.csv" + market.options);
  market.output("durcast run 3.csv --save-models resumed.json" + market.options);
  market.output(
      "durcast run all.csv 1.csv 2.csv 3.csv --session always -o whole.csv --save-models "
      "whole.json");
  CHECK((market.read("out.csv") == market.read("whole.csv")));
  CHECK((market.read("resumed.json") == market.read("whole.json")));
}

TEST_CASE("the state of format 4 opens with the changes that were added to it") {
  test::Shell shell;
  const auto lines = test::lines_of(
      shell.output("cp -r " + test::sample("state-format-4") +
                   R"( s && printf 'time,symbol,price\n1700000100,A,1\n1700000101,B,1\n' |)"
                   " durcast run - --window 2 --session always --state s | cut -d, -f2,5"));
  CHECK(lines == std::vector<std::string>{"symbol,duration", "A,90", "B,100"});
}
