#include "support/program.hpp"

TEST_CASE("bad usage exits with 2 and names the cause") {
  test::Shell shell;
  shell.fails("durcast", 2, "no command");
  shell.fails("durcast forecast", 2, "unknown command 'forecast'");
  shell.fails("durcast thin", 2, "INPUT");
  shell.fails("durcast thin t.csv --nonsense", 2, "--nonsense");
  shell.fails("durcast thin t.csv --stream quote", 2, "unknown stream 'quote'");
  shell.fails("durcast thin t.csv --stream price:-1", 2, "must be positive");
  shell.fails("durcast thin t.csv --session 9-4", 2, "session '9-4'");
  shell.fails("durcast thin t.csv --tz EST", 2, "abbreviation");
  shell.fails("durcast thin t.csv --from yesterday", 2, "not a date");
  shell.fails("durcast thin t.csv -o t.csv", 2, "would destroy");
  shell.fails("durcast fit t.csv --model garch/normal", 2, "unknown dynamics");
  shell.fails("durcast fit t.csv --resolution fast", 2, "--resolution");
  shell.fails("durcast run t.csv --models m.json --quantiles 5", 2, "--quantiles");
  shell.fails("durcast run t.csv --models m.json --window 0", 2, "window");
  shell.fails("durcast run t.csv --models m.json --speed 0", 2, "--speed");
  shell.fails("durcast run t.csv --models m.json --output-format xml", 2, "unknown output format");
  shell.fails("durcast simulate --param rho=1", 2, "'rho'");
  for (const std::string command : {"thin", "fit", "run", "backtest", "simulate", "demo"}) {
    CHECK_THAT(shell.output("durcast " + command + " --help"),
               has_text("Usage: durcast " + command));
  }
}

TEST_CASE("bad data and failed writes exit with 1 and name the cause") {
  test::Shell shell;
  shell.output(
      "durcast simulate -n 20000 -o t.csv && durcast fit t.csv --model acd/exponential -o m.json");
  shell.fails("durcast thin absent.csv", 1, "absent.csv: cannot open");
  shell.fails("cut -d, -f1,2 t.csv | durcast thin - --stream volume:100", 1,
              "needs a volume or size column");
  shell.fails("cut -d, -f1,3 t.csv | durcast thin - --stream buy-volume:100", 1,
              "needs a side column");
  shell.fails("cut -d, -f1,5,6 t.csv | durcast thin -", 1, "needs trades");
  shell.fails("durcast run absent.csv --save-models nowhere/m.json", 1, "cannot write to nowhere");
  shell.fails("durcast thin t.csv --symbol IBM", 1, "no events for IBM");
  shell.fails("gzip -c t.csv > t.gz; head -c 50000 t.gz | durcast run - --models m.json", 1,
              "truncated");
  shell.fails("durcast run t.csv --models t.csv", 1, "not a model file");
  shell.fails("durcast simulate --symbol X -n 5 | durcast run - --models m.json", 1,
              "no symbol matches");
  shell.fails("durcast simulate --model acd/gamma --param alpha=0.5", 1, "not stationary");
  for (const std::string line : {"thin t.csv", "run t.csv --models m.json", "simulate"}) {
    shell.fails("durcast " + line + " -o /dev/full", 1, "No space left");
    shell.fails("durcast " + line + " | head -n 1", 1, "Broken pipe");
  }
  shell.fails("durcast fit t.csv --model acd/exponential > /dev/full", 1, "No space left");
  shell.fails("durcast run t.csv --models m.json --diagnostics /dev/full", 1, "No space left");
}

TEST_CASE("the forecasts before a bad row are written") {
  test::Shell shell;
  shell.output("durcast simulate -n 500 -o t.csv && durcast fit t.csv -o m.json");
  const test::Outcome outcome = shell.run("echo oops >> t.csv; durcast run t.csv --models m.json");
  CHECK(outcome.status == 1);
  CHECK_THAT(outcome.err, has_text("t.csv, line 503"));
  CHECK(test::lines_of(outcome.out).size() == 501);
}

TEST_CASE("a failed fit leaves the model file as it was") {
  test::Shell shell;
  shell.write("m.json", "precious");
  shell.output("durcast simulate -n 500 -o t.csv");
  shell.fails("head -n 9 t.csv | durcast fit - -o m.json", 1, "too few spells");
  shell.fails("head -n 1 t.csv | durcast fit - -o m.json", 1, "too few spells");
  shell.fails("durcast fit t.csv --stream trade --stream price:50 -o m.json", 1, "too few spells");
  shell.fails("(cat t.csv; echo oops) | durcast fit - -o m.json", 1, "line 503");
  // Given a temporary folder, ThreadSanitizer would itself write a file past the limit.
  shell.fails("(export TMPDIR=none; ulimit -f 0; durcast fit t.csv -o m.json 2>&1) | cat >&2", 1,
              "File too large");
  CHECK(shell.read("m.json") == "precious");
  CHECK(shell.output("ls m.json*") == "m.json\n");
}
