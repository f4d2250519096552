// What a run says at its end, and the size of the reports.

#include <fmt/format.h>

#include "support/program.hpp"

TEST_CASE("the summary of a market fits a screen, and names the busiest and the worst") {
  test::Shell shell;
  // BUSY is a clock, which no forecast of random waits can fit, and it stops for a while.
  shell.output(R"(
    durcast simulate -n 700 --symbol=S{1..40} --mean 1s -o a.csv
    durcast simulate -n 20 --symbol=T{1..500} --mean 30s -o b.csv
    durcast simulate -n 9000 --symbol BUSY --mean 0.1 --model constant/gamma --param kappa=50 | sed 5000,6000d >c.csv)");
  const std::string options =
      GENERATE("--model adaptive",
               "--model adaptive --model adaptive-linear --stream trade --stream price:0.01 "
               "--stream volume:500 "
               "--horizon 5s --horizon 10s --horizon 20s --horizon 1m --horizon close");
  const test::Outcome outcome = shell.run(
      "durcast run a.csv b.csv c.csv --diagnostics d.jsonl --report r.html -o f.csv " + options);
  INFO(outcome.err);
  REQUIRE(outcome.status == 0);
  CHECK(test::lines_of(outcome.err).size() <= 60);
  CHECK_THAT(outcome.err, has_text("541 symbols") && has_text("pooled over 41 series") &&
                              has_text("PIT histogram") && has_text("thin series"));
  CHECK(outcome.err.find("\n  BUSY trade") ==
        outcome.err.find('\n', outcome.err.find("The busiest")));
  const std::string first_alarm =
      shell.output(R"(grep -m1 '"raised","cause":"silence"' d.jsonl | cut -d'"' -f8 | cut -c1-19)");
  CHECK_THAT(outcome.err, has_text(first_alarm.substr(0, 19)));
}

TEST_CASE("many files with the same trouble make one note") {
  test::Shell shell;
  const std::string summary = shell
                                  .run(R"(
    mkdir many
    for i in {1..40}; do printf 'time,symbol,price\n1700000000,S%s,1\n1700000001,S%s,2\n1700000003,S%s,abc\n' $i $i $i >many/$i.csv; done
    durcast run many -o f.csv)")
                                  .err;
  CHECK_THAT(summary, has_text("'abc' is not a number") && has_text("39 other inputs"));
  CHECK(test::lines_of(summary).size() < 25);
}

TEST_CASE("the worst series are those that are not calibrated") {
  test::Shell shell;
  const std::string summary = shell
                                  .run(R"(
    durcast simulate -n 3000 --symbol=S{1..6} --model constant/exponential -o a.csv
    durcast simulate -n 1000 --symbol ODD --model constant/weibull --param gamma=0.5 -o b.csv
    durcast fit a.csv b.csv --model constant/exponential --seasonal none -o m.json >/dev/null
    durcast run a.csv b.csv --models m.json -o f.csv)")
                                  .err;
  CHECK_THAT(
      summary,
      has_text("7 symbols, 7 series. Of the 7 with a verdict, 6 are calibrated and 1 not.") &&
          has_text("19,000 scored spells"));
  CHECK(summary.find("\n  ODD trade") == summary.find('\n', summary.find("The worst")));
}

TEST_CASE("a report stays under 5 MB however many symbols there are") {
  test::Shell shell;
  const std::string command =
      GENERATE("backtest - --model acd/exponential --model constant/weibull",
               "fit - --model acd/exponential", "run - -o f.csv");
  shell.output("durcast simulate -n 400 --symbol=S{1..300} | durcast " + command +
               " --report r.html");
  const std::string page = shell.read("r.html");
  CHECK(page.size() < 5'000'000);
  CHECK_THAT(page.substr(0, 1'000'000),
             has_text("To keep this file small") && has_text("S300 trade"));
}

TEST_CASE("a run's report does not grow with the run") {
  test::Shell shell;
  for (const int spells : {5000, 200'000})
    shell.output(fmt::format(
        "durcast simulate -n {0} | durcast run - --output-format none --report {0}.html", spells));
  CHECK(shell.read("200000.html").size() < 2 * shell.read("5000.html").size());
  shell.output("durcast simulate -n 50 -o t.csv");
  shell.fails("durcast run t.csv --report t.csv", 2, "t.csv");
  shell.fails("durcast fit t.csv --report t.csv", 2, "t.csv");
}
