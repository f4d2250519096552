// Residuals, the user's own covariates, backtests by date, and the commands in a chain.

#include <random>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "support/program.hpp"

using nlohmann::json;

namespace {

using Row = std::map<std::string, std::string>;

std::vector<Row> rows_of(const std::string& table) {
  const std::vector<std::string> lines = test::lines_of(table);
  const auto names = durcast::detail::split(lines.at(0), ',');
  std::vector<Row> rows;
  for (const std::string& line : std::span(lines).subspan(1)) {
    Row& row = rows.emplace_back();
    for (const std::string_view field : durcast::detail::split(line, ','))
      row.emplace(names.at(row.size()), field);
  }
  return rows;
}

/// Five days of ticks in t.csv.
struct Days : test::Shell {
  Days() { output("durcast simulate --session 10:00-16:00 -n 10000 --resolution 1ms -o t.csv"); }
};
constexpr const char* days_of_ticks = " t.csv --session 10:00-16:00 ";

/// Trades whose next wait is exponential, with a mean of exp(load / 2) seconds. The load is blank
/// where it has not changed. With `as_durations`, each row has the wait that it opens.
std::string loaded_trades(bool as_durations = false) {
  std::mt19937_64 random(1);
  std::string text = as_durations ? "duration,load\n" : "time,price,load,flat,word,beta\n";
  double time = 1.7e9;
  int load = 9;
  for (int row = 0; row <= 3000; ++row) {
    const int last = std::exchange(load, static_cast<int>(random() % 4));
    const double wait =
        std::ceil(1e4 * std::exp(load / 2.0) * std::exponential_distribution<>()(random)) / 1e4;
    const std::string shown = load == last ? "" : std::to_string(load);
    if (!as_durations) {
      text += fmt::format("{:.4f},10,{},1,x,{}\n", time, shown, row % 3);
    } else if (row < 3000) {
      text += fmt::format("{:.4f},{}\n", wait, shown);
    }
    time = std::round((time + wait) * 1e4) / 1e4;
  }
  return text;
}
constexpr const char* by_load =
    " --covariate load --model log1+static/exponential --fix alpha=0 --fix beta=0 ";

}  // namespace

TEST_CASE("each duration is its seasonal factor times psi times its residual") {
  Days shell;
  const json fits =
      shell.json(std::string("durcast fit") + days_of_ticks +
                 "--model acd/exponential --model scd/weibull --residuals r.csv --json")["fits"];
  const std::vector<Row> rows = rows_of(shell.read("r.csv"));
  REQUIRE(rows.size() == 20'000);
  const auto value = [](const Row& row, const char* name) { return std::stod(row.at(name)); };
  const json& parameters = fits[0]["params"];
  double next_psi = 0;
  for (const Row& row : rows) {
    REQUIRE(value(row, "seasonal") * value(row, "psi") * value(row, "residual") ==
            relative(value(row, "duration"), 1e-9));
    REQUIRE(row.at("state").empty() == (row.at("model") == "acd/exponential"));
    if (row.at("model") != "acd/exponential") continue;
    REQUIRE(value(row, "pit") == within(1 - std::exp(-value(row, "residual")), 1e-3));
    if (next_psi > 0) REQUIRE(value(row, "psi") == relative(next_psi, 1e-6));
    next_psi = parameters["omega"].get<double>() +
               value(row, "psi") * (parameters["alpha"].get<double>() * value(row, "residual") +
                                    parameters["beta"].get<double>());
  }
  const double error = fits[0]["std_errors"]["alpha"];
  CHECK(fits[0]["t_values"]["alpha"] == relative(parameters["alpha"].get<double>() / error, 1e-9));
  CHECK(fits[0]["covariance"][1][1] == relative(error * error, 1e-9));
}

TEST_CASE("a covariate is taken from the row that opens the spell, and a blank keeps its value") {
  test::Shell shell;
  shell.write("ticks.csv", loaded_trades());
  shell.write("waits.csv", loaded_trades(true));
  const json fit = shell.json(std::string("durcast fit ticks.csv --json") + by_load)["fits"][0];
  CHECK(fit["params"]["load"] == within(0.5, 4 * fit["std_errors"]["load"].get<double>()));
  CHECK(fit["std_errors"]["load"] == relative(1 / std::sqrt(3000 * 1.25), 0.15));
  CHECK_FALSE(fit["params"].contains("buy_share"));
  const json bare = shell.json(std::string("durcast fit waits.csv --json --resolution 100us") +
                               by_load)["fits"][0];
  CHECK(bare["loglik"] == within(fit["loglik"], 1e-3));
}

TEST_CASE("run takes covariates from files, pipes and journals, and across a restart") {
  test::Shell shell;
  shell.write("ticks.csv", loaded_trades());
  const json fit = shell.json(std::string("durcast fit ticks.csv --json --ahead 2 -o m.json") +
                              by_load)["fits"][0];
  const std::string whole = shell.output("durcast run ticks.csv --models m.json --record j");
  // The next spell has the last row's load, and the later ones the mean load of 1.5.
  CHECK(fit["ahead"]["means"][0] == relative(std::stod(rows_of(whole).back().at("mean")), 1e-6));
  CHECK(fit["ahead"]["means"][1] == relative(std::exp(0.75), 0.1));
  double loglik = 0;
  for (const Row& row : rows_of(whole)) loglik += std::stod(row.at("log_score"));
  CHECK(loglik == within(fit["loglik"], 0.01));
  CHECK((shell.output("durcast run j --models m.json") == whole));
  CHECK((shell.output("cat ticks.csv | durcast run - --models m.json") == whole));
  // The second part begins on a blank, so only the state knows the load.
  const std::vector<Row> ticks = rows_of(shell.read("ticks.csv"));
  const auto cut = std::find_if(ticks.begin() + 1000, ticks.end(),
                                [](const Row& row) { return row.at("load").empty(); });
  CHECK((
      shell.output(fmt::format(
          "head -n {0} ticks.csv >a.csv; sed 2,{0}d ticks.csv >b.csv\n"
          "for f in a b; do durcast run $f.csv --models m.json --state s -o f.csv; done; cat f.csv",
          cut - ticks.begin() + 1)) == whole));
}

TEST_CASE("a journal of format 2 keeps its covariates") {
  const std::vector<durcast::Event> events =
      test::read_events({test::sample("journal-format-2")}, {.covariates = {"load"}});
  std::vector<double> values;
  for (const durcast::Event& event : events) {
    if (event.kind == durcast::EventKind::covariate) values.push_back(event.value());
  }
  CHECK(values == std::vector{1.5, -2.0, 0.25});
  CHECK(events.size() == 7);
}

TEST_CASE("the spread is a covariate wherever there are quotes") {
  test::Shell shell;
  const json fit = shell.json(R"(
    durcast simulate -n 2000 | awk -F, -v OFS=, '
      NR == 1 { for (i = 1; i <= NF; ++i) at[$i] = i; print $0, "width"; next }
      { $at["ask"] += NR % 7 / 100; print $0, $at["ask"] - $at["bid"] }' >t.csv
    for c in spread width; do durcast fit t.csv --covariate $c --json; echo ,; done |
      sed '1s/^/[/; $s/,/]/')");
  CHECK(fit[0]["fits"][0]["model"] == "log1+dynamic/gengamma");
  CHECK(fit[0]["fits"][0]["params"]["spread"] ==
        within(fit[1]["fits"][0]["params"]["width"], 1e-3));
}

TEST_CASE("a covariate that cannot serve is refused by name") {
  test::Shell shell;
  shell.write("ticks.csv", loaded_trades());
  const std::string fit = "durcast fit ticks.csv --covariate ";
  shell.fails(fit + "absent", 1, "'absent'");
  shell.fails(fit + "word", 1, "line 2");
  shell.fails(fit + "word", 1, "'word'");
  shell.fails(fit + "flat", 1, "'flat' is constant");
  shell.fails(fit + "beta", 2, "'beta'");
  shell.fails(fit + "spread", 1, "'spread'");
  shell.fails(fit + "load --covariate LOAD", 1, "'LOAD' is a linear function");
  shell.fails(fit + "time", 1, "'time' changes too little");
  shell.output("cut -d, -f1,2 ticks.csv >bare.csv; cut -d, -f1,3 ticks.csv >signal.csv");
  shell.fails("durcast fit bare.csv signal.csv --covariate load", 1, "would be taken for trades");
  shell.fails("durcast fit ticks.csv --fix nothing=1", 2, "'nothing'");
}

TEST_CASE("a backtest by dates walks forward a day at a time, as separate fits and runs would") {
  Days shell;
  const std::string backtest = std::string("durcast backtest") + days_of_ticks +
                               "--model acd/weibull --seasonal none --train 2024-01-03 ";
  const json result = shell.json(
      backtest +
      "--refit-every 1d --train-window 2d --bins 7 --forecasts f.csv --json")["results"][0];
  CHECK(result["histogram"].size() == 7);
  const std::vector<Row> records = rows_of(shell.read("f.csv"));
  CHECK(records.size() == result["n_test"]);
  CHECK_THAT(records.at(0).at("time"), has_text("2024-01-04T10:0"));
  REQUIRE(result["refits"].size() == 1);

  const json alone = shell.json(std::string("durcast fit") + days_of_ticks +
                                "--model acd/weibull --seasonal none --from 2024-01-03 --to "
                                "2024-01-04 -o m.json --json")["fits"][0];
  CHECK(result["refits"][0]["loglik"] == within(alone["loglik"], 1e-6));
  const std::string run = shell.output("durcast run t.csv --models m.json --from 2024-01-03");
  CHECK(test::lines_of(run).at(0) == test::lines_of(shell.read("f.csv")).at(0));
  CHECK(records.back().at("mean") == rows_of(run).back().at("mean"));
  for (const char* field : {"duration", "log_score", "q95"}) {
    CHECK(std::stod(records.back().at(field)) ==
          relative(std::stod(rows_of(run).back().at(field)), 1e-6));
  }
  shell.fails(std::string("durcast backtest") + days_of_ticks + "--train 2024-02-01", 1,
              "leaves 10000 of 10000 to train on and 0 to test");
}

TEST_CASE("a test part of ten spells has scores, and no tests that need more") {
  Days shell;
  const json result = shell.json(std::string("durcast backtest") + days_of_ticks +
                                 "--model acd/weibull --train 9990 --json")["results"][0];
  CHECK(result["n_test"] == 10);
  CHECK(result["rmse"] > 0);
  CHECK(result["chi2_p"].is_null());
  CHECK(result["ljung_box_p"].is_null());
}

TEST_CASE("fit, backtest and run read what thin writes") {
  Days shell;
  const std::string file = GENERATE("s.csv", "s.jsonl", "s.parquet");
  CAPTURE(file);
  const std::string streams = "--stream trade --stream volume:1000 ";
  shell.output(std::string("durcast thin") + days_of_ticks + streams + "-o " + file);
  for (const auto& [command, list, field] :
       {std::array{"fit", "fits", "loglik"}, std::array{"backtest", "results", "log_score"}}) {
    const auto results = [&, command = command, list = list](const std::string& input) {
      return shell.json(
          fmt::format("durcast {} {} --model acd/weibull --json", command, input))[list];
    };
    const json direct = results(days_of_ticks + streams);
    const json chained = results(file + " --session 10:00-16:00");
    REQUIRE(chained.size() == 2);
    for (std::size_t i = 0; i < 2; ++i) {
      CHECK(chained[i]["stream"] == direct[i]["stream"]);
      CHECK(chained[i][field] == relative(direct[i][field], 1e-9));
    }
  }
  shell.output(std::string("durcast fit") + days_of_ticks + "--model acd/weibull -o m.json");
  CHECK((shell.output("durcast run --models m.json " + file) ==
         shell.output("durcast run --models m.json t.csv")));
}

TEST_CASE("a table of durations is read as spreadsheets save it") {
  test::Shell shell;
  shell.write("a.csv", "time;duration\n01/02/2024 10:00:02;1.795\n13/02/2024 10:00:00;0.5\n");
  const std::string records = shell.output("durcast run a.csv --session always");
  CHECK_THAT(records, has_text("2024-02-01T10:00:02") && has_text(",1.795,"));
  shell.write("b.csv", "duration,load\nNaN,1\n2,1\n3,2\n");
  shell.fails("durcast fit b.csv", 1, "line 2: duration 'NaN'");
}

TEST_CASE("many symbols that cannot be fitted make one warning") {
  test::Shell shell;
  shell.output("durcast simulate -n 300 --symbol BUSY -o a.csv");
  std::string thin = "time,symbol,price\n";
  for (int i = 0; i < 200; ++i) thin += fmt::format("{},S{},10\n", 1'704'067'200 + i * i, i % 50);
  shell.write("b.csv", thin);
  for (const char* command : {"fit", "backtest"}) {
    const test::Outcome outcome =
        shell.run(fmt::format("durcast {} a.csv b.csv --model acd/weibull", command));
    CAPTURE(outcome.err);
    CHECK(outcome.status == 0);
    CHECK_THAT(outcome.err, has_text("warning: 50 series"));
    CHECK(outcome.err.find("warning") == outcome.err.rfind("warning"));
  }
}
