#include <cstring>

#include <feeds/text.hpp>

#include "support/program.hpp"

using nlohmann::json;
using test::lines_of;
using test::Outcome;

namespace {

/// Has ticks.csv and models.json.
struct Fitted : test::Shell {
  Fitted() {
    output(
        "durcast simulate -n 3000 --resolution 1ms --symbol A -o ticks.csv && "
        "durcast fit ticks.csv --stream trade --stream price:0.01 --model acd/weibull -o "
        "models.json");
  }
};

template <class T>
T value_at(const std::string& bytes, std::size_t offset) {
  T value{};
  std::memcpy(&value, &bytes.at(offset), sizeof value);
  return value;
}

/// The forecasts in binary output, read as docs/output.md describes it.
std::vector<json> decode_binary(const std::string& bytes) {
  REQUIRE(bytes.starts_with("DURCASTF"));
  REQUIRE(value_at<std::uint32_t>(bytes, 8) == 1);
  const std::size_t levels = value_at<std::uint32_t>(bytes, 12);
  std::map<std::uint32_t, std::string> streams;
  std::vector<json> forecasts;
  for (std::size_t at = 16 + 8 * levels; at < bytes.size();
       at += value_at<std::uint16_t>(bytes, at + 2)) {
    const auto series = value_at<std::uint32_t>(bytes, at + 4);
    if (value_at<std::uint16_t>(bytes, at) == 1) {
      streams[series] = &bytes[bytes.find('\0', at + 8) + 1];
      continue;
    }
    forecasts.push_back(
        {{"stream", streams.at(series)},
         {"time", durcast::to_string(
                      durcast::Time{durcast::Duration{value_at<std::int64_t>(bytes, at + 8)}})},
         {"duration", static_cast<double>(value_at<std::int64_t>(bytes, at + 16)) / 1e9}});
    std::size_t offset = at + 24;
    for (const char* name : {"pit", "log_score", "mean", "q05", "q50", "q95", "volatility"}) {
      forecasts.back()[name] = value_at<double>(bytes, std::exchange(offset, offset + 8));
    }
    forecasts.back()["warmup"] = (value_at<std::uint64_t>(bytes, offset) & 1) != 0;
  }
  return forecasts;
}

}  // namespace

TEST_CASE("thin's summary follows its last row") {
  test::Shell shell;
  shell.output("durcast simulate -n 30000 -o t.csv && durcast thin t.csv >rows 2>notes");
  CHECK((shell.output("durcast thin t.csv 2>&1") == shell.read("rows") + shell.read("notes")));
}

TEST_CASE("thin writes exact times and durations and keeps symbols as text") {
  test::Shell shell;
  shell.write("t.csv", "time,symbol\n2024-01-02 09:30:00,=A1\n2024-01-02 09:30:01.000000001,=A1\n");
  CHECK(shell.output("durcast thin t.csv --tz Asia/Tokyo") ==
        "time,symbol,stream,duration\n2024-01-02T00:30:01.000000001Z,'=A1,trade,1.000000001\n");
}

TEST_CASE("the output formats hold the same forecasts") {
  Fitted shell;
  const std::string run = "durcast run ticks.csv --models models.json";
  const auto csv = lines_of(shell.output(run + " --diagnostics notes.jsonl"));
  const auto binary = decode_binary(shell.output(run + " --output-format binary"));
  REQUIRE(csv.at(0) ==
          "time,symbol,stream,model,duration,pit,log_score,mean,q05,q50,q95,volatility,warmup");
  REQUIRE(binary.size() + 1 == csv.size());
  const auto names = durcast::detail::split(csv[0], ',');
  std::size_t row = 0;
  std::vector<std::string> notes;
  for (const std::string& line : lines_of(shell.output(run + " --output-format jsonl"))) {
    const json record = json::parse(line);
    if (record["type"] != "forecast") {
      notes.push_back(line);
      continue;
    }
    const json& exact = binary.at(row);
    const auto fields = durcast::detail::split(csv.at(++row), ',');
    REQUIRE(durcast::parse_time(record["time"].get<std::string>()) ==
            durcast::parse_time(exact["time"].get<std::string>()));
    REQUIRE((record["time"] == fields[0] && record["stream"] == exact["stream"]));
    REQUIRE(record["volatility"].is_null() == (record["stream"] == "trade"));
    REQUIRE((record["warmup"] == exact["warmup"] && fields.back() == "false"));
    for (std::size_t i = 4; i + 1 < names.size(); ++i) {
      const std::string name(names[i]);
      const json value = fields[i].empty() ? json() : json::parse(fields[i]);
      REQUIRE(record[name] == value);
      REQUIRE((value.is_null() ? 0 : value.get<double>()) ==
              relative(exact[name].get<double>(), 2e-7));
    }
  }
  CHECK(notes == lines_of(shell.read("notes.jsonl")));
  REQUIRE(notes.size() == 5);
  CHECK(json::parse(notes[3])["cumulative"]["n"] == 3000);
  CHECK(shell.output(run + " --output-format none").empty());
  CHECK_THAT(lines_of(shell.output(run + " --quantiles 0.025,0.1")).at(0),
             has_text("mean,q025,q10,vol"));
}

TEST_CASE("the sample of binary format 1 is still read") {
  const auto forecasts = decode_binary(test::Folder().read(test::sample("forecasts-format-1.bin")));
  REQUIRE(forecasts.size() == 3);
  CHECK(forecasts[2]["time"] == "2024-02-01T15:00:07Z");
  CHECK(forecasts[2]["stream"] == "trade");
  CHECK(forecasts[2]["duration"] == 4.0);
}

TEST_CASE("fit lists the orders that it tried, and run follows its opening window") {
  test::Shell shell;
  shell.output("durcast simulate -n 4000 --session 09:30-16:00 -o t.csv");
  const std::string fit = "durcast fit t.csv --session 10:00-16:00 --model acd/weibull ";
  const auto result = shell.json(
      fit + "--max-order 2 --opening-window 09:50-10:00 --seasonal regression -o m.json --json");
  REQUIRE(result["candidates"].size() == 4);
  for (const auto& candidate : result["candidates"]) {
    CHECK(candidate["bic"] >= result["fits"][0]["bic"]);
    CHECK(candidate["chosen"] == (candidate["model"] == result["fits"][0]["model"]));
  }
  CHECK(std::stod(shell.output("durcast run t.csv --models m.json | awk -F, 'NR > 1 { s += $7 } "
                               "END { printf \"%.4f\", s }'")) ==
        within(result["fits"][0]["loglik"].get<double>(), 0.01));
  CHECK_THAT(shell.output(fit + "--max-order 2"),
             has_text("acd:2,2/weibull") && has_text("chosen"));
  shell.fails(fit + "--opening-window 16:30-17:00", 2, "at most 12 hours");
  shell.fails(fit + "--opening-window 09:50", 2, "opening window '09:50'");
  shell.fails(fit + "--opening-window 03:00-04:00", 0, "no day has a spell in the opening window");
  shell.fails("durcast run t.csv --stream volume@quotes", 2, "volume:NUMBER@quotes");
  shell.fails(fit + "--max-order 6", 2, "from 1 to 5");
  shell.fails("durcast fit t.csv --model scd/gamma --max-order 2", 2, "--max-order needs");
  shell.fails(fit + "--opening-window 09:50-10:10", 2, "ends by the open");
  shell.fails("cut -d, -f1 t.csv | durcast thin - --stream volume:5@quotes", 1, "bid and ask");
}

TEST_CASE("the scores of run add up to the likelihood of fit") {
  test::Shell shell;
  shell.output("durcast simulate -n 9000 --resolution 1s --session 10:00-16:00 -o t.csv");
  const json fits = shell.json(
      "durcast fit t.csv --session 10:00-16:00 --model bc/burr --daily-restart --json -o m.json");
  const Outcome run =
      shell.run("durcast run t.csv --models m.json --output-format jsonl | tail -n 1");
  CHECK(json::parse(run.out)["cumulative"]["log_score"].get<double>() * 9000 ==
        within(fits["fits"][0]["loglik"].get<double>(), 1e-6));
  CHECK_THAT(run.err,
             has_text("9,000 spells") && has_text("PIT histogram") && has_text("events a second"));
  const json stream = json::parse(shell.read("m.json"))["streams"][0];
  CHECK(stream["resolution"] == 1.0);
  CHECK(stream["seasonal"]["kind"] == "spline");
}

TEST_CASE("the bytes written do not depend on pace or transport") {
  Fitted shell;
  const std::string plain = shell.output("durcast run ticks.csv --models models.json");
  CHECK(shell.output("durcast run ticks.csv --models models.json --speed 200000") == plain);
  CHECK(shell.output("gzip -c ticks.csv | durcast run - --models models.json") == plain);
  CHECK(shell.output("dd if=ticks.csv bs=37 status=none | durcast run - --models models.json") ==
        plain);
  CHECK(plain.starts_with(
      shell.output("head -n 1000 ticks.csv | durcast run - --models models.json")));
}

TEST_CASE("forecasts come out while the input waits and a signal ends the run in good order") {
  Fitted shell;
  const Outcome outcome =
      shell.run("mkfifo in; '" DURCAST_PROGRAM
                "' run in --models models.json -o live.csv & exec 3>in\n"
                "head -n 3 ticks.csv >&3\n"
                "for i in $(seq 600); do grep -qs trade live.csv && break; sleep 0.05; done\n"
                "grep -c trade live.csv; kill -TERM $!; wait $!");
  CHECK(outcome.status == 0);
  CHECK(outcome.out == "1\n");
  CHECK_THAT(outcome.err, has_text("Stopped by a signal"));
}

TEST_CASE("a paced replay holds events back until they are due") {
  Fitted shell;
  shell.write("slow.csv", "time,symbol\n1700000000,A\n1700000000.001,A\n1700009000,A\n");
  CHECK(shell.output("'" DURCAST_PROGRAM
                     "' run slow.csv --models models.json --speed 1 -o paced.csv &\n"
                     "for i in $(seq 600); do grep -qs trade paced.csv && break; sleep 0.05; done\n"
                     "kill -TERM $!; wait $!; grep -c trade paced.csv") == "1\n");
}

TEST_CASE("thresholds are chosen and reported even from a pipe") {
  Fitted shell;
  const Outcome outcome = shell.run("cat ticks.csv | durcast fit - --stream volume --json");
  CHECK_THAT(outcome.err, has_text("Chose volume:2000 for A"));
  CHECK(json::parse(outcome.out)["fits"][0]["stream"] == "volume:2000");
}

TEST_CASE("what the user should know is said on standard error") {
  Fitted shell;
  shell.output("durcast simulate -n 6000 --session 10:00-16:00 --symbol A --symbol B -o days.csv");
  const auto says = [&](const std::string& line, const std::string& message) {
    shell.fails(line, 0, message);
  };
  says("durcast thin days.csv", "The market is open 10:00-16:00 UTC");
  CHECK_THAT(shell.run("durcast thin days.csv --session 10:00-16:00").err, !has_text("warning"));
  says("durcast run days.csv --models models.json", "has no models for B");
  says(
      "cut -d, -f1-3 ticks.csv | durcast fit - --stream price:0.03 -o m.json && grep "
      "'source.*trade' m.json",
      "follow trade prices");
  says("durcast simulate --symbol A --resolution 1s | durcast run - --models models.json",
       "a tick of 1 s");
  says("durcast thin ticks.csv --stream price:50", "made no spells for A");
  says("durcast fit ticks.csv --max-iterations 0", "did not converge");
  says("(cat ticks.csv; echo 1800000000,B,1,1,buy,1,1) | durcast fit - -o m.json",
       "B trade, log1/gengamma was not fitted");
}

TEST_CASE("the demo runs and catches its crude model") {
  const Outcome outcome = test::Shell().run("durcast demo");
  CHECK(outcome.status == 0);
  CHECK_THAT(outcome.err, has_text("  Calibrated") && has_text("Not calibrated"));
  CHECK_THAT(outcome.out, has_text("time,symbol,stream,model"));
}
