#include <feeds/text.hpp>

#include "support/browser.hpp"
#include "support/program.hpp"
#include "support/walk.hpp"

using nlohmann::json;

TEST_CASE("horizon forecasts are the same as CSV and among the JSON Lines") {
  test::Shell shell;
  shell.write("t.csv", test::table_of(test::Walk{.symbol = "=A", .seconds = 3001}.trades()));
  const std::string run = "durcast run t.csv --horizon 60s --horizon 5m --horizon-every 30s ";
  const auto rows = test::lines_of(shell.output(run + "--output-format none --horizon-output -"));
  const auto lines =
      test::lines_of(shell.output(run + R"(--output-format jsonl | grep '"type":"horizon"')"));
  CHECK(rows.at(0) ==
        "time,symbol,horizon,volatility,trades,volume,warmup,until,return_q05,return_q50,return_"
        "q95,trades_q05,trades_q50,trades_q95,volume_q05,volume_q50,volume_q95");
  REQUIRE(lines.size() == std::size_t{2} * 101);
  REQUIRE(rows.size() == lines.size() + 1);
  const auto fields = durcast::detail::split(rows.back(), ',');
  const json record = json::parse(lines.back());
  CHECK_THAT(rows.back(), has_text("2024-01-02T00:50:00Z,'=A,300,"));
  CHECK((record["type"] == "horizon" && record["symbol"] == "=A" && record["horizon"] == 300));
  CHECK(std::stod(std::string(fields.at(3))) == relative(record["volatility"].get<double>(), 1e-7));
  CHECK(std::stod(std::string(fields.at(5))) == relative(record["volume"].get<double>(), 1e-7));
  CHECK(std::stod(std::string(fields.at(8))) == relative(record["return_q05"].get<double>(), 1e-7));
  CHECK(std::stod(std::string(fields.at(13))) == record["trades_q95"].get<double>());
  CHECK_THAT(shell.output(run + "--output-format jsonl --horizon-output h.csv"),
             !has_text(R"("type":"horizon")") && has_text(R"("type":"horizon_diagnostics")"));
  CHECK_THAT(shell.run(run + "-o f.csv").err,
             has_text("warning: horizon forecasts are written only"));
}

TEST_CASE("horizons need no stream, and go on from a checkpoint without one") {
  test::Shell shell;
  shell.output(
      "durcast simulate --mean 1s -n 4000 | cut -d, -f1,5,6 >q.csv && head -n 2500 q.csv "
      ">part.csv");
  const std::string options = " --horizon 60s --output-format none --horizon-output ";
  const test::Outcome whole = shell.run("durcast run q.csv" + options + "whole.csv");
  CHECK(whole.status == 0);
  CHECK_THAT(whole.err, has_text("horizon 1 min: Volatility is") && !has_text("warning"));
  shell.output("durcast run part.csv --state s" + options + "h.csv && durcast run q.csv --state s" +
               options + "h.csv");
  CHECK(shell.read("h.csv") == shell.read("whole.csv"));
  CHECK_THAT(shell.read("h.csv"), has_text(",,,false,"));
}

TEST_CASE("the close has no length in any format, and no end while the hours are unknown") {
  test::Shell shell;
  shell.output("durcast simulate --session 09:30-16:00 --mean 10s -n 6000 -o t.csv");
  const std::string run = "durcast run t.csv --horizon close --horizon-every 1h ";
  const std::string given = run + "--session 09:30-16:00 ";
  CHECK_THAT(
      shell.output(given +
                   "--output-format none --horizon-output - | grep 01-02T12 | cut -d, -f3,7,8"),
      Catch::Equals(",false,2024-01-02T16:00:00Z\n"));
  CHECK_THAT(shell.output(run + "--output-format none --horizon-output -"),
             has_text("2024-01-01T12:00:00Z,,,,,,true,,,,,,,,,,\n"));
  const json first =
      shell.json(run + R"(--output-format jsonl | grep '"type":"horizon"' | sed -n 1p)");
  CHECK((first.at("horizon").is_null() && first.at("until").is_null() &&
         first.at("volume_q50").is_null()));
  CHECK_THAT(shell.run(run + "--session always -o f.jsonl").err, has_text("No close is known"));
  CHECK_THAT(
      shell.run("durcast run t.csv --session 09:30-16:00 --horizon close --horizon 1m -o f.jsonl")
          .err,
      has_text("horizon close: One forecast") && has_text("volume: of ") &&
          has_text("lay in the 90% range"));
}

TEST_CASE("a horizon or a step outside its limits is bad usage") {
  test::Shell shell;
  shell.write("t.csv", "time\n1700000000\n");
  for (const std::string command : {"run", "backtest"}) {
    for (const char* horizon : {"0", "-5s", "0.5s", "25h", "1.0001s", "soon"}) {
      shell.fails("durcast " + command + " absent.csv --horizon=" + horizon, 2, "--horizon");
    }
    shell.fails("durcast " + command + " t.csv --horizon 60s", 1, "needs prices or quotes");
  }
  for (const char* step : {"0", "-1s", "1ms", "25h"}) {
    shell.fails(std::string("durcast run t.csv --horizon 60s --horizon-every=") + step, 2,
                "--horizon-every");
  }
  shell.fails("durcast run t.csv --horizon-every 1s", 2, "needs --horizon");
  shell.fails("durcast run t.csv --horizon-output h.csv", 2, "needs --horizon");
  shell.fails("durcast run t.csv --horizon 1s --horizon-output t.csv", 2, "would destroy it");
  shell.fails("durcast run t.csv --horizon 1s --horizon-output -", 2, "standard output to itself");
  shell.fails("durcast run t.csv --volatility spells", 2, "clock or moves");
}

TEST_CASE("every command that thins filters bad prints, unless told to keep them") {
  test::Shell shell;
  shell.write("t.csv",
              test::table_of(test::Walk{.seconds = 5000, .bad_print_every = 1100}.trades()));
  for (const std::string command :
       {"thin", "run", "fit --model acd/weibull", "backtest --model acd/weibull"}) {
    const std::string line = "durcast " + command + " t.csv --stream price:0.02";
    CHECK_THAT(shell.run(line).err, has_text("Kept 9 bad prints out"));
    const test::Outcome kept = shell.run(line + " --keep-bad-prints");
    CHECK(kept.status == 0);
    CHECK_THAT(kept.err, !has_text("bad prints out"));
  }
}

TEST_CASE("a backtest of horizons scores against the clock, beside an EWMA and a HAR model") {
  test::Shell shell;
  const test::Walk walk{.rate = 0.5};
  shell.write("t.csv", test::table_of(walk.trades()));
  const json all = shell.json(
      "durcast backtest t.csv --model constant/exponential --horizon 60s --horizon 6h --json "
      "--report r.html");
  const json& scored = all["horizons"][0];
  // Where the variance never changes, the best possible loss is 1 + ln(variance).
  const double best = 1 + std::log(walk.variance(6));
  for (const json& forecaster :
       {scored["volatility"], scored["volatility"]["ewma"], scored["volatility"]["har"]}) {
    CHECK(forecaster["qlike"].get<double>() == within(best, 0.1));
  }
  CHECK(scored["volatility"]["ewma"]["half_life"] >= 2400);
  CHECK(std::abs(scored["volatility"]["har"]["difference"].get<double>()) < 0.02);
  CHECK(scored["trades"]["qlike"].get<double>() == within(1 + std::log(30), 0.03));
  CHECK(scored["volume"]["level"].get<double>() == relative(1, 0.03));
  // The least possible pinball loss of a normal return is its deviation times the mean of the
  // normal density at the five levels.
  const json& returns = scored["return_quantiles"];
  const double least =
      std::sqrt(60 * walk.variance(60)) * (2 * 0.02665 + 2 * 0.10314 + 0.39894) / 5;
  for (const json& forecaster :
       {returns, returns["rolling"], returns["filtered"], returns["normal"]})
    CHECK(forecaster["pinball"].get<double>() == relative(least, 0.15));
  for (const char* target : {"return_quantiles", "trades_quantiles"}) {
    CHECK(scored[target]["q95"]["coverage"].get<double>() == within(0.95, 0.04));
    CHECK(scored[target]["q50"]["unconditional_p"] > 1e-4);
    CHECK(scored[target]["q50"]["independence_p"] > 1e-4);
  }
  shell.fails("durcast backtest t.csv --horizon close", 2, "which the close is not");
  CHECK_THAT(all["horizons"][1]["failure"].get<std::string>(), has_text("too little time"));
  CHECK_THAT(shell.output(test::chromium() + "--dump-dom r.html"),
             has_text("Forecast and realised volatility through time") &&
                 has_text("independence p") && !has_text("nan"));
}

TEST_CASE("on real ticks, horizon forecasts beat the EWMA and volatility has the right level") {
  if (test::lacks_real_data()) return;
  test::Shell shell;
  const json gold =
      shell.json("durcast backtest --model constant/exponential --horizon 60s --train 0.5 --json " +
                 test::real_data("long/gc-2013.csv.gz"))["horizons"][0];
  CHECK(gold["volatility"]["ewma"]["difference"] < -0.05);
  CHECK(gold["volatility"]["ewma"]["dm_p"] < 0.01);
  CHECK(gold["trades"]["ewma"]["difference"] < 0);
  for (const char* target : {"return_quantiles", "trades_quantiles", "volume_quantiles"})
    CHECK(gold[target]["filtered"]["ratio"] < 1);

  const std::string spy =
      "durcast run --session 09:30-16:00 --stream price:0.05 --output-format jsonl " +
      test::real_data("long/spy-2013.csv.gz");
  CHECK(shell.json(spy + " | tail -n 1")["volatility_level"].get<double>() == within(1, 0.2));
  CHECK_THAT(
      shell.json(spy + " --volatility moves --keep-bad-prints | tail -n 1")["volatility_verdict"]
          .get<std::string>(),
      has_text("too high"));
}

TEST_CASE("silver's jump on the night of the Brexit vote passes the filter of prints") {
  if (test::lacks_real_data()) return;
  test::Shell shell;
  shell.output("(echo time,price; zgrep ^2016-06-24 " +
               test::real_data("long/xagusd-2016-brexit.csv.gz") + " | cut -d, -f1,2) >t.csv");
  const auto moves = [&](const std::string& option) {
    return static_cast<double>(
        test::lines_of(shell.output("durcast thin t.csv --stream price:0.1 " + option)).size());
  };
  CHECK(moves("") == relative(moves("--keep-bad-prints"), 0.03));
}

TEST_CASE("horizons warm up until there are events to learn from, however long that takes") {
  test::Shell shell;
  shell.write("t.csv", "time,price\n1700000040,10\n1700001540,10.01\n");
  CHECK(shell.output("durcast run t.csv --horizon 60s --horizon-output h.csv >f.csv && cut -d, -f7 "
                     "h.csv | uniq -c | tr -d ' '") == "1warmup\n26true\n");
}
