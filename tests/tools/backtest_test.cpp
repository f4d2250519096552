#include "support/program.hpp"

using nlohmann::json;

namespace {

/// Has t.csv, with 9,000 trade spells from acd/weibull.
struct Simulated : test::Shell {
  Simulated() {
    output(
        "durcast simulate --model acd/weibull --param gamma=0.7 -n 9000 --resolution 10ms "
        "--session 10:00-16:00 "
        "--symbol '<script>alert(1)</script>' -o t.csv");
  }
  static std::string backtest(const std::string& options, const std::string& input = "t.csv") {
    return "durcast backtest " + input + " --session 10:00-16:00 " + options;
  }
};

}  // namespace

TEST_CASE("a backtest ranks the true model first and scores as run does") {
  Simulated shell;
  const json results = shell.json(
      Simulated::backtest("--model constant/weibull --model acd/weibull --model acd/exponential "
                          "--daily-restart --json -o m.json"))["results"];
  REQUIRE(results.size() == 3);
  const json& best = results[0];
  CHECK(best["model"] == "acd/weibull");
  CHECK((best["n"] == 6000 && best["n_test"] == 3000));
  CHECK(best["chi2_p"] > 0.001);
  CHECK(best["diebold_mariano"][0]["log_score"]["dm"] < -3);
  CHECK(best["volatility_regression"]["slope"] < 0);
  const json run = shell.json(
      "durcast run t.csv --models m.json --window 3000 --output-format jsonl | grep acd/weibull | "
      "tail -n 1")["rolling"];
  CHECK(run["histogram"] == best["histogram"]);
  CHECK(run["log_score"].get<double>() == within(best["log_score"].get<double>(), 1e-7));
  CHECK(run["rmse"].get<double>() == relative(best["rmse"].get<double>(), 1e-6));
  CHECK_THAT(shell.output(Simulated::backtest("--model acd/weibull --model acd/exponential")),
             has_text("acd/weibull forecasts best, clearly"));
}

TEST_CASE("changing the test part changes nothing that was learnt") {
  Simulated shell;
  // The last quarter gets other sizes and prices and a finer clock, but as many rows and trades.
  shell.output(
      "awk -F, -v OFS=, 'NR > 7000 { $4 *= 50; $6 += NR % 7; $7 += NR % 7; if (!sub(/0Z/, \"1Z\", "
      "$1)) sub(/Z/, \".001Z\", $1) } 1' t.csv > u.csv");
  const auto learnt = [&](const std::string& input, const std::string& options) {
    const std::string printed = shell.output(
        Simulated::backtest(options + " --model log1/weibull --json -o m.json", input));
    return std::pair(shell.read("m.json"), json::parse(printed)["results"][0]);
  };
  const auto [models, result] = learnt("t.csv", "--weekday-factor");
  const auto [other_models, other_result] = learnt("u.csv", "--weekday-factor");
  CHECK(models == other_models);
  CHECK(result["log_score"] != other_result["log_score"]);
  for (const char* stream : {"--stream volume", "--stream price"}) {
    CHECK(learnt("t.csv", stream).second["stream"] == learnt("u.csv", stream).second["stream"]);
  }
}

TEST_CASE("walking forward fits again on what came before each stretch") {
  Simulated shell;
  const auto result = [&](const std::string& options) {
    return shell.json(Simulated::backtest("--model acd/weibull --json " + options))["results"][0];
  };
  const json walk = result("--train 0.5 --walk-forward 3");
  CHECK(walk["n_test"] == 4500);
  CHECK(walk["params"] == result("--train 4500")["params"]);
  CHECK(walk["refits"][1]["params"] == result("--train 7500")["params"]);
  CHECK(result("--walk-forward 2 --train-window 2000")["refits"][0]["n"] == 2000);
}

TEST_CASE("a backtest names what it cannot do") {
  Simulated shell;
  shell.fails(Simulated::backtest("--train 8991"), 1,
              "leaves 8991 of 9000 to train on and 9 to test");
  shell.fails(Simulated::backtest("--train 1.5"), 2, "--train");
  shell.fails(Simulated::backtest("--model scd/burr"), 2, "weibull, gamma, exponential");
  shell.fails(Simulated::backtest("--stream volume:2000 --model svd"), 1, "under-dispersed");
  shell.fails("(echo duration; seq 300 | sed 's/.*/2/') | durcast backtest -", 1, "constant");
  shell.fails("cut -d, -f1,4 t.csv | durcast backtest - --stream sell-volume:5", 1, "side column");
  shell.fails("cut -d, -f1,4 t.csv | durcast backtest - --model acd+static/gamma", 1,
              "covariates need");
  shell.fails("(cat t.csv; echo 1800000000,B,1,1,buy,1,1) | durcast backtest - --model acd/gamma",
              0, "B trade was not tested");
}
