// What `fit` and `backtest` do when no model is named, and the burst model on real ticks.

#include <feeds/text.hpp>

#include "support/bursts.hpp"
#include "support/program.hpp"

using nlohmann::json;

namespace {

std::string amzn_trades() {
  return test::real_data("lobster/AMZN_2012-06-21_34200000_57600000_message_1.csv.gz") +
         " --session 09:30-16:00";
}

}  // namespace

TEST_CASE("the default fit keeps the lower BIC and its model runs and simulates") {
  const std::string truth = GENERATE("acd+bursts/burr", "log1/gengamma");
  test::Shell shell;
  shell.output("durcast simulate -n 2500 --resolution 1ms -o t.csv --model " + truth);
  const json result = shell.json("durcast fit t.csv --json -o m.json");
  REQUIRE(result["fits"].size() == 1);
  CHECK(result["fits"][0]["model"] == truth);
  REQUIRE(result["candidates"].size() == 2);
  for (const json& candidate : result["candidates"]) {
    CHECK(candidate["chosen"] == (candidate["model"] == truth));
    CHECK(candidate["bic"] >= result["fits"][0]["bic"]);
  }
  double loglik = 0;
  for (const std::string& line :
       test::lines_of(shell.output("durcast run t.csv --models m.json --output-format jsonl")))
    loglik += json::parse(line).value("log_score", 0.0);
  CHECK(loglik == within(result["fits"][0]["loglik"].get<double>(), 1e-3));
  CHECK(test::lines_of(shell.output("durcast simulate --models m.json -n 50 --durations")).size() ==
        51);
}

TEST_CASE("a sample too small for bursts gets a plain model without a warning") {
  test::Shell shell;
  shell.output("durcast simulate -n 480 --durations -o plain.csv");
  const test::Outcome plain = shell.run("durcast fit plain.csv --json");
  CHECK(json::parse(plain.out)["fits"][0]["model"] == "log1/gengamma");
  CHECK_THAT(plain.out + plain.err, !has_text("bursts") && !has_text("warning"));
  const test::Outcome ranking = shell.run("durcast backtest plain.csv --train 170");
  CHECK_THAT(ranking.out, has_text("log1/gengamma"));
  CHECK_THAT(ranking.out + ranking.err, !has_text("bursts"));
}

TEST_CASE(
    "a mean that is far off is avoided by default and is warned of by fit and run if chosen") {
  test::Shell shell;
  // Waits that are log-normal with this deviation mostly fall far short of their mean.
  shell.output(
      "durcast simulate -n 450 --model constant/lognormal --param sigma=6 --mean 1000d -o t.csv");
  const test::Outcome chosen =
      shell.run("durcast fit t.csv --seasonal none --model log1/gengamma -o m.json");
  const std::string warning = "log1/gengamma forecasts means that are";
  CHECK_THAT(chosen.err, has_text(warning));
  shell.fails("durcast run t.csv --models m.json", 0, warning);

  const json result = shell.json("durcast fit t.csv --seasonal none --json -o m.json");
  CHECK(result["fits"][0]["mean_ratio"].get<double>() == within(1, 0.25));
  CHECK_THAT(shell.run("durcast run t.csv --models m.json").err, !has_text("forecasts means"));
}

TEST_CASE("a backtest compares bursts by default if every fold is long enough") {
  test::Shell shell;
  shell.output("durcast simulate -n 800 --model acd+bursts/burr --durations -o t.csv");
  CHECK_THAT(shell.output("durcast backtest t.csv"), has_text("acd+bursts/burr"));
  CHECK_THAT(shell.output("durcast backtest t.csv --train 300 --walk-forward 2"),
             !has_text("bursts"));
}

TEST_CASE("the burst model gives the reference likelihood on real ticks") {
  if (test::lacks_real_data()) return;
  const std::vector<std::string> lines =
      test::lines_of(test::Shell().output("durcast thin " + amzn_trades()));
  const auto header = durcast::detail::split(lines[0], ',');
  const auto column = std::ranges::find(header, "duration") - header.begin();
  durcast::Sample sample{.resolution = 1e-9};
  for (const std::string& line : std::span(lines).subspan(1, 5454))
    sample.seconds.push_back(std::stod(std::string(durcast::detail::split(line, ',').at(column))));
  const durcast::ModelSpec spec{"acd+bursts/burr",
                                {{"omega", 0.044015},
                                 {"alpha", 0.096908},
                                 {"beta", 0.90229},
                                 {"kappa", 0.71908},
                                 {"sigma2", 0.0024096},
                                 {"burst1_mean", 0.00010247},
                                 {"burst1_sigma", 0.13834},
                                 {"burst1_odds", -3.2992},
                                 {"burst1_after1", 3.3372},
                                 {"burst1_after2", -0.79428},
                                 {"burst2_mean", 0.023959},
                                 {"burst2_sigma", 2.3042},
                                 {"burst2_odds", -0.95033},
                                 {"burst2_after1", 0.017964},
                                 {"burst2_after2", 0.88388},
                                 {"burst_memory", 0.90633},
                                 {"burst_feedback", 1.0072},
                                 {"burst_speedup", -1.2898}},
                                3.48732557,
                                3.48732557};
  const test::StreamedTotals totals = test::stream(spec, sample);
  CHECK(totals.loglik == within(2062.083, 0.001));
  CHECK(totals.means / totals.seconds == within(1.0631, 1e-4));
  CHECK(durcast::fit(sample, spec.name).loglik > 2062.082);
}

TEST_CASE("the default fit has sound means on real trades with sub-second stamps") {
  if (test::lacks_real_data()) return;
  for (const std::string& input :
       {amzn_trades(), test::real_data("binance/BTCUSDT-aggTrades-2026-01-01.csv.gz"),
        test::real_data("databento/esu4.trades.dbn.zst")}) {
    const test::Outcome outcome = test::Shell().run("durcast fit --json " + input);
    const double ratio = json::parse(outcome.out)["fits"][0]["mean_ratio"];
    CAPTURE(input, ratio);
    CHECK((ratio > 0.8 && ratio < 1.25));
    CHECK_THAT(outcome.err, !has_text("warning"));
  }
}
