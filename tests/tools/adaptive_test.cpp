#include "support/program.hpp"

using nlohmann::json;

namespace {

std::vector<json> records_of(const std::string& text, const std::string& type) {
  std::vector<json> records;
  for (const std::string& line : test::lines_of(text)) {
    if (json record = json::parse(line); record["type"] == type)
      records.push_back(std::move(record));
  }
  return records;
}

}  // namespace

TEST_CASE("run without a model file takes on every symbol and marks the warm-up") {
  test::Shell shell;
  shell.output("durcast simulate -n 4000 --resolution 1ms --symbol A --symbol B -o t.csv");
  const std::string output =
      shell.output("durcast run t.csv --stream trade --stream price:0.01 --output-format jsonl");
  std::map<std::string, int> warm;
  for (const json& forecast : records_of(output, "forecast")) {
    warm[forecast["symbol"].get<std::string>() + forecast["stream"].get<std::string>()] +=
        forecast["warmup"] == true ? 1 : 0;
    REQUIRE(forecast["volatility"].is_number() == (forecast["stream"] != "trade"));
  }
  CHECK(warm == std::map<std::string, int>{
                    {"Aprice:0.01", 3}, {"Atrade", 3}, {"Bprice:0.01", 3}, {"Btrade", 3}});
  const json last = records_of(output, "diagnostics").back();
  CHECK((last["model"] == "adaptive" && last["resolution"] == 0.001));
  CHECK(shell.output("durcast run t.csv | grep ,B,") ==
        shell.output("grep -v ,A, t.csv | durcast run - | grep ,B,"));
  shell.fails("durcast run t.csv --stream price", 2, "price:NUMBER");
}

TEST_CASE("a run carries on from its saved state") {
  test::Shell shell;
  shell.output(
      "durcast simulate -n 6000 --resolution 1ms --session 10:00-16:00 --symbol A -o t.csv");
  const std::string columns =
      " | cut -d, -f1,5,7-";  // All but the PIT, whose draw follows the spell's number.
  const std::string whole = shell.output("durcast run t.csv --session 10:00-16:00" + columns);
  shell.output("durcast run t.csv --session 10:00-16:00 --to 2024-01-01 --save-models m.json");
  const std::string rest = shell.output(
      "durcast run t.csv --from 2024-01-02 --models m.json --save-models m.json | tail -n +2" +
      columns);
  CHECK(test::lines_of(rest).size() > 2000);
  const bool same = whole.ends_with(rest);
  CHECK(same);
  CHECK_THAT(shell.output("durcast simulate -n 5 --session 10:00-16:00 --symbol NEW | durcast run "
                          "- --models m.json"),
             has_text(",NEW,"));
  CHECK(test::lines_of(shell.output("durcast simulate --models m.json -n 50 | durcast thin -"))
            .size() == 51);
}

TEST_CASE("a cold run takes either of the models that learn, and no other") {
  test::Shell shell;
  shell.output("durcast simulate -n 500 --resolution 1ms -o t.csv");
  const std::string both = "durcast run t.csv --model adaptive-linear --model adaptive";
  CHECK(shell.output(both + " | grep ,adaptive,") ==
        shell.output("durcast run t.csv | tail -n +2"));
  CHECK(shell.output(both + " --save-models m.json | grep -c ,adaptive-linear,") == "500\n");
  CHECK(shell.json("cat m.json")["streams"][0]["models"].size() == 2);
  shell.fails("durcast run t.csv --model acd/weibull", 2, "must be fitted first");
  shell.fails(both + " --models m.json", 2, "does not go with --models");
}

// The expected records were written by the release that made the state.
TEST_CASE("a cold adaptive in a checkpoint of format 1 forecasts as it did") {
  const std::string state =
      GENERATE(as<std::string>{}, "cold-state-format-1", "empty-state-format-1");
  test::Shell shell;
  const auto rows = test::lines_of(shell.output(
      "cp -r " + test::sample(state) + " s && durcast run " + test::sample("journal-format-1") +
      " --window 20 --state s --save-models m.json | tail -n 30 | cut -d, -f4,7"));
  const auto expected = test::lines_of(shell.read(test::sample("cold-scores-format-1.csv")));
  REQUIRE(rows.size() == expected.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    REQUIRE(rows[i].starts_with("adaptive,"));
    CHECK(std::stod(rows[i].substr(9)) == within(std::stod(expected[i]), 1e-3));
  }
  const json saved = shell.json("cat m.json");
  CHECK(saved["streams"][0]["models"][0]["learnt"].size() == 1227);
}

// The state and the expected records are from a build that had no trained start. Its symbols A and
// B had made 49 and 149 spells, so that one had a network of its own and the other did not.
TEST_CASE("a young adaptive that was saved without a starter forecasts as it did") {
  test::Shell shell;
  std::string ticks = "time,symbol,price\n";
  for (int i = 0, second = 1'700'001'000; i < 40; ++i, second += 1 + i * i % 7)
    ticks += std::to_string(second) + (i % 2 == 0 ? ",A,10\n" : ",B,10\n");
  shell.write("t.csv", ticks);
  const auto rows = test::lines_of(
      shell.output("cp -r " + test::sample("young-state-format-4") +
                   " s && durcast run t.csv --state s | grep ,adaptive, | cut -d, -f7,13"));
  const auto expected = test::lines_of(shell.read(test::sample("young-scores-format-4.csv")));
  REQUIRE(rows.size() == expected.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    CHECK(std::stod(rows[i]) == within(std::stod(expected[i]), 0.02));
    CHECK(rows[i].ends_with(",true"));
  }
}

TEST_CASE("the starter's trainer learns, and writes the same weights each time") {
  test::Shell shell;
  const test::Outcome first = shell.run("'" DURCAST_TRAINER "' 1000");
  REQUIRE(first.status == 0);
  CHECK((shell.output("'" DURCAST_TRAINER "' 1000") == first.out));
  const auto without_weights = [&](const std::string& path) {
    return shell.output("grep -vE '^ +-?[0-9]+,' '" + path + "'");
  };
  shell.write("weights.cpp", first.out);
  CHECK(without_weights("weights.cpp") ==
        without_weights(DURCAST_SOURCE_DIR "/models/src/adaptive/starter_weights.cpp"));
  const auto reports = test::lines_of(first.err);
  const auto score_in = [](const std::string& line) {
    return std::stod(line.substr(line.rfind(' ')));
  };
  CHECK(score_in(reports.back()) > score_in(reports.front()));
  shell.fails("'" DURCAST_TRAINER "' none", 2, "usage");
}

TEST_CASE("an alarm says what changed and clears") {
  test::Shell shell;
  const std::string poisson =
      "durcast simulate --model constant/exponential -n 1000 --session 10:00-16:00 ";
  shell.output(poisson + "-o calm.csv && " + poisson +
               "--start 2024-01-02 --mean 4 -o busy.csv && " + poisson +
               "--start 2024-01-03 --seed 2 -o again.csv && durcast fit calm.csv --session "
               "10:00-16:00 --model constant/exponential -o m.json");
  // Each day's trades stop well before its close, which is a silence.
  const auto alarms = records_of(shell.output("durcast run calm.csv busy.csv again.csv --models "
                                              "m.json --output-format jsonl | grep -v silence"),
                                 "alarm");
  REQUIRE(alarms.size() == 2);
  CHECK(alarms[0]["message"] == "trades arrive faster than forecast");
  CHECK((alarms[0]["state"] == "raised" && alarms[0]["spell"] > 1000 && alarms[0]["spell"] < 1100));
  CHECK((alarms[1]["state"] == "cleared" && alarms[1]["spell"] > 2000));
  shell.fails("durcast run busy.csv --models m.json", 0, "trades arrive faster than forecast");
  shell.fails("durcast run busy.csv --false-alarm-spells 0", 2, "false alarms");
}

TEST_CASE("waiting records are the same at any pace and come during the silence") {
  test::Shell shell;
  shell.output("durcast simulate -n 500 --symbol A --symbol B -o t.csv");
  const std::string run = "durcast run t.csv --waiting-every 15s --output-format jsonl";
  const std::string flat_out = shell.output(run);
  const bool same = shell.output(run + " --speed 10000") == flat_out;
  CHECK(same);
  const json waiting = records_of(flat_out, "waiting").at(100);
  CHECK((waiting["q05"] < waiting["q95"] && waiting["hazard"] > 0 && waiting["survival"] < 1 &&
         waiting["waited"] >= 15));
  shell.write("slow.csv", "time\n1700000000\n1700009000\n");
  shell.output("'" DURCAST_PROGRAM
               "' run slow.csv --speed 1 --waiting-every 50ms --output-format jsonl -o paced &\n"
               "for i in $(seq 600); do grep -qs waiting paced && break; sleep 0.05; done; kill "
               "-TERM $!; wait $!");
  CHECK(records_of(shell.read("paced"), "waiting").at(0)["waited"] == 0.05);
  CHECK(records_of(shell.read("paced"), "forecast").empty());
}

TEST_CASE("ticks simulated from a fitted adaptive come at about the real rate") {
  if (test::lacks_real_data()) return;
  const std::string input =
      GENERATE("long/ibm-2013.csv.gz --session 09:30-16:00", "long/gc-2013.csv.gz");
  test::Shell shell;
  const auto mean_wait = [&](const std::string& thin) {
    return std::stod(shell.output(
        thin + " | awk -F, 'NR > 1 && $4 < 3000 { s += $4; n++ } END { print s / n }'"));
  };
  shell.output("durcast fit --model adaptive -o m.json " + test::real_data(input));
  const double ratio = mean_wait("durcast simulate --models m.json -n 100000 | durcast thin -") /
                       mean_wait("durcast thin " + test::real_data(input));
  CHECK((ratio > 0.4 && ratio < 2.5));
}
