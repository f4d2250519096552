#include <fmt/format.h>

#include "support/days.hpp"
#include "support/program.hpp"

using namespace std::chrono_literals;

namespace {

/// Without the line breaks of a summary.
std::string on_one_line(std::string text) {
  std::ranges::replace(text, '\n', ' ');
  return text;
}

std::string calendar_of(int days) {
  std::string table = ",market_open,market_close\n";
  for (int day = 0; day < days; ++day) {
    table += fmt::format(",{},{}\n", durcast::to_string(test::on_weekday(day, test::stock_open)),
                         durcast::to_string(test::on_weekday(day, test::stock_close)));
  }
  return table;
}

}  // namespace

TEST_CASE("every command finds the same closures, and says which hours it found") {
  test::Shell shell;
  shell.write("t.csv", test::table_of(test::stock_days(4, {.rate = 0.02})));
  const std::size_t spells =
      test::lines_of(shell.output("durcast thin t.csv --session 09:30-16:00")).size() - 1;
  for (const char* line : {"durcast thin t.csv", "durcast run t.csv", "cat t.csv | durcast run -",
                           "durcast fit t.csv --model acd/exponential",
                           "durcast backtest t.csv --model acd/exponential"}) {
    const std::string said = on_one_line(shell.run(line).err);
    CAPTURE(line);
    CHECK_THAT(said, has_text(fmt::format("made {},{:03} spells", spells / 1000, spells % 1000)));
    CHECK_THAT(said, has_text("Found 3 closures") && has_text("open 09:30-16:00 UTC") &&
                         !has_text("warning"));
  }
  CHECK(test::lines_of(shell.output("durcast thin t.csv --session always")).size() == spells + 4);
  CHECK_THAT(shell.output("durcast run t.csv --output-format jsonl"),
             has_text(R"("cause":"closed")"));
  CHECK_THAT(shell.run("durcast run t.csv").err,
             has_text("2 silence alarms raised") && has_text("2024-01-08T16:"));
  CHECK(shell.output("durcast run t.csv --speed 200000") == shell.output("durcast run t.csv"));
}

TEST_CASE("a calendar gives every command its hours, and ticks beyond it are an error in a file") {
  test::Shell shell;
  shell.write("t.csv", test::table_of(test::stock_days(3, {.rate = 0.02})));
  shell.write("c.csv", calendar_of(3));
  shell.write("short.csv", calendar_of(2));
  for (const std::string command : {"thin", "run", "fit --model acd/exponential --json"}) {
    CHECK(shell.output("durcast " + command + " t.csv --calendar c.csv") ==
          shell.output("durcast " + command + " t.csv --session 09:30-16:00"));
  }
  for (const std::string command : {"inspect", "thin", "run", "fit", "backtest"})
    shell.fails("durcast " + command + " t.csv --calendar short.csv", 1, "has ticks beyond it");
  shell.output("durcast thin t.csv --calendar short.csv --to 2024-01-09");
  CHECK(shell.output("durcast thin t.csv --calendar c.csv --session 10:00-17:00") ==
        shell.output("durcast thin t.csv --session 10:00-16:00"));
  shell.fails("sed 's/T1/T0/' t.csv | durcast thin - --sort --calendar c.csv", 0,
              "give their zone");
  shell.fails("durcast thin t.csv --calendar c.csv --session always", 2, "does not go with");
  shell.fails("durcast thin t.csv --calendar c.csv -o c.csv", 2, "c.csv");

  // The model file keeps the calendar, and a later one takes its place.
  shell.output(
      "durcast fit t.csv --calendar short.csv --to 2024-01-09 --model acd/exponential -o m.json");
  shell.fails("durcast run t.csv --models m.json", 1, "has ticks beyond it");
  shell.output("durcast run t.csv --models m.json --calendar c.csv");

  const test::Outcome live = shell.run("cat t.csv | durcast run - --calendar short.csv");
  CHECK(live.status == 0);
  CHECK_THAT(live.err, has_text("the calendar ends"));
  CHECK(live.out == shell.output("durcast run t.csv --calendar c.csv"));
}

TEST_CASE("fit scores a morning after a half day as run does") {
  std::vector<durcast::Event> events = test::stock_days(3, {.rate = 0.05});
  std::size_t late = 0;
  std::erase_if(events, [&](const durcast::Event& event) {
    return event.time > test::on_weekday(1, 13h) && event.time < test::on_weekday(2, 0h) &&
           ++late % 100 != 0;
  });
  test::Shell shell;
  shell.write("t.csv", test::table_of(events));
  const nlohmann::json fit = shell.json(
      "durcast fit t.csv --session 09:30-16:00 --model acd/weibull --json -o m.json")["fits"][0];
  const nlohmann::json run = shell.json(
      "durcast run t.csv --models m.json --output-format jsonl | tail -n 1")["cumulative"];
  CHECK(run["log_score"].get<double>() * run["n"].get<double>() == within(fit["loglik"], 1e-4));
}

TEST_CASE("one stamp some seconds ahead costs that one event, in a file or on a pipe") {
  std::vector<durcast::Event> events = test::Walk{.seconds = 200, .rate = 50}.trades();
  events[GENERATE(0, 5000)].time += GENERATE(2s, 30s, 59s);
  test::Shell shell;
  const std::string table = test::table_of(events);
  shell.write("t.csv", table);
  for (const char* line :
       {"durcast thin t.csv", "cat t.csv | durcast thin -",
        // The false stamp is the last that has come for a while.
        "(head -n 5002 t.csv; sleep 0.2; tail -n +5003 t.csv) | durcast thin -"}) {
    CAPTURE(line);
    CHECK(test::lines_of(shell.output(line)).size() == events.size() - 1);
  }
}

TEST_CASE("on real stocks cut to their hours, no option gives what the session gives") {
  if (test::lacks_real_data()) return;
  const auto [file, open, close] = GENERATE(
      table<std::string, std::string, std::string>({{"ibm-1990.csv", "09:30", "16:00"},
                                                    {"acdm-2009.csv", "10:00", "18:25"},
                                                    {"long/aa-2010.csv.gz", "09:30", "16:00"},
                                                    {"long/ibm-2013.csv.gz", "09:30", "16:00"}}));
  CAPTURE(file);
  test::Shell shell;
  shell.output(fmt::format(
      R"(zcat -f {} | awk 'NR == 1 || (substr($0, 12, 8) >= "{}:00" && substr($0, 12, 8) < "{}:00")' >t.csv)",
      test::real_data(file), open, close));
  const std::string session = fmt::format(" --session {}-{}", open, close);
  const auto cold = [&](const std::string& hours) {
    return shell.json(
        "durcast run t.csv --output-format none --diagnostics-every 0 --diagnostics -" + hours +
        " | tail -n 1");
  };
  const nlohmann::json found = cold("");
  const nlohmann::json given = cold(session);
  CHECK(found["spells"].get<double>() == within(given["spells"], 5));
  CHECK(found["cumulative"]["log_score"].get<double>() ==
        within(given["cumulative"]["log_score"], 0.002));
  const auto alpha = [&](const std::string& hours) {
    return shell
        .json("durcast fit t.csv --model acd/exponential --json" +
              hours)["fits"][0]["params"]["alpha"]
        .get<double>();
  };
  CHECK(alpha("") == relative(alpha(session), 0.1));
}

TEST_CASE("bitFlyer, which never closes, loses only its outage") {
  if (test::lacks_real_data()) return;
  test::Shell shell;
  const std::string thin = "durcast thin " + test::real_data("long/bitflyer-btcjpy-2018.csv.gz");
  CHECK_THAT(shell.output("diff <(" + thin + ") <(" + thin +
                          " --session always) | grep '^[<>]' | cut -c1-18; true"),
             Catch::Matchers::Equals("> 2018-01-26T15:14\n"));
}

TEST_CASE("on real stocks with their thin hours, adaptive's means are near the waits") {
  if (test::lacks_real_data()) return;
  const std::string file =
      GENERATE(as<std::string>{}, "long/ibm-2013.csv.gz", "taq/xxx-2018-trades.csv.gz");
  const std::string ratio = test::Shell().output(
      "durcast run " + test::real_data(file) +
      " | awk -F, '$NF == \"false\" {waits += $5; means += $8} END {print means / waits}'");
  CHECK(std::stod(ratio) == within(1.15, 0.35));
}

TEST_CASE("a saved model file keeps the models and horizons that a run of others did not use") {
  test::Shell shell;
  shell.write("t.csv", test::table_of(test::stock_days(3, {.rate = 0.02})));
  const std::string run = "durcast run t.csv --output-format none --save-models m.json ";
  shell.output("durcast fit t.csv --model acd/exponential --seasonal none -o m.json");
  shell.output(run + "--horizon 1m && " + run + "--horizon 5m");
  const nlohmann::json models = shell.json("cat m.json")["streams"][0]["models"];
  REQUIRE(models.size() == 2);
  CHECK((models[0]["model"] == "acd/exponential" && models[1]["model"] == "adaptive"));
  CHECK_THAT(shell.output("durcast run t.csv --models m.json --horizon 1m --horizon 5m "
                          "--output-format none --horizon-output -"),
             !has_text("true"));

  shell.output("durcast fit t.csv --model acd/exponential -o m.json");
  shell.fails(run, 0, "keeps its own models for A trade");
  CHECK(shell.json("cat m.json")["streams"][0]["models"][0]["model"] == "acd/exponential");
  shell.fails("sed -i s/learnt_hours/learnt_houps/ m.json; durcast run t.csv --models m.json", 1,
              "unknown key");
}
