// Values from an independent implementation, on real ticks.

#include <feeds/text.hpp>

#include "support/program.hpp"

using nlohmann::json;
using test::real_data;

namespace {

json fits_of(const std::vector<std::string>& models, const std::string& options = "") {
  std::string line =
      "durcast fit --json " + real_data("ibm-1990-adjusted-durations.csv") + ' ' + options;
  for (const std::string& model : models) line += " --model " + model;
  return test::Shell().json(line)["fits"];
}

void check_parameters(const json& fit, const std::map<std::string, double>& expected,
                      double margin) {
  for (const auto& [name, value] : expected) {
    CAPTURE(fit["model"].get<std::string>(), name);
    CHECK(fit["params"][name].get<double>() == within(value, margin));
  }
}

}  // namespace

TEST_CASE("thinning real ticks gives the reference counts and sums") {
  if (test::lacks_real_data()) return;
  struct Row {
    std::string input;
    std::string stream;
    std::size_t spells;
    std::string seconds;
  };
  const std::string ibm = "ibm-1990.csv --session 09:30-16:00";
  const std::string acdm = "acdm-2009.csv --session 10:00-18:25";
  const std::string amzn =
      "lobster/AMZN_2012-06-21_34200000_57600000_message_1.csv.gz --session 09:30-16:00";
  const Row rows[] = {
      {ibm, "trade", 53'307, "1452125"},
      {ibm, "price:0.125", 10'042, "1447563"},
      {ibm, "volume:10000", 6939, "1444323"},
      {ibm, "volume:20000", 3932, "1438594"},
      {acdm, "trade", 34'767, "302946"},
      {acdm, "price:0.01", 4475, "302475"},
      {acdm, "volume:10000", 14'238, "302866"},
      {amzn, "trade", 8182, "23399.528368"},
      {amzn, "price:0.05", 2446, "23399.886529"},
      {amzn, "volume:1000", 717, "23397.585176"},
      {amzn, "buy-volume:500", 646, "23398.216879"},
      {amzn, "sell-volume:500", 685, "23399.528368"},
      {amzn, "both-volume:300", 485, "23399.224302"},
      {"taq/xxx-2018-quotes.csv.gz --session 09:30-16:00", "price:0.05", 1133, "46787.114"},
      {"binance/spot-btcusdt-20240808.ws.gz", "trade", 3222, "345.929"},
      {"binance/BTCUSDT-aggTrades-2026-01-01.csv.gz", "trade", 3148},
      {"tardis/binance-futures_trades_BTCUSDT.csv.gz", "trade", 5647}};
  for (const Row& row : rows) {
    CAPTURE(row.input, row.stream);
    const auto lines = test::lines_of(
        test::Shell().output("durcast thin " + real_data(row.input) + " --stream " + row.stream));
    CHECK(lines.size() == row.spells + 1);
    if (row.seconds.empty()) continue;
    std::int64_t nanoseconds = 0;
    for (const std::string& line : std::span(lines).subspan(1)) {
      nanoseconds += durcast::Price::parse(durcast::detail::split(line, ',').at(3)).billionths;
    }
    CHECK(std::abs(nanoseconds - durcast::Price::parse(row.seconds).billionths) <= 500);
  }
}

TEST_CASE("maximum likelihoods on the IBM durations match the reference") {
  if (test::lacks_real_data()) return;
  const std::pair<std::string, std::array<double, 4>> table[] = {
      {"acd", {-7684.016, -7631.374, -7582.653, -7615.312}},
      {"log1", {-7665.781, -7616.485, -7567.327, -7599.933}},
      {"log2", {-7684.773, -7631.985, -7583.265, -7615.920}},
      {"bc", {-7665.454, -7616.297, -7567.324, -7599.879}},
      {"bc1", {-7664.037, -7615.217, -7566.681, -7598.981}},
      {"bc2", {-7654.293, -7607.309, -7559.015, -7591.053}}};
  for (const auto& [dynamics, logliks] : table) {
    const json fits = fits_of({dynamics + "/exponential", dynamics + "/weibull",
                               dynamics + "/gengamma", dynamics + "/burr"});
    for (std::size_t i = 0; i < logliks.size(); ++i) {
      CAPTURE(dynamics, i);
      CHECK(fits[i]["converged"] == true);
      CHECK(fits[i]["loglik"].get<double>() == within(logliks[i], 0.01));
    }
  }
  const std::pair<std::string, double> others[] = {
      {"acd/gamma", -7651.572},    {"acd/lognormal", -7631.838},   {"acd/genf", -7582.653},
      {"acd/invgauss", -7821.444}, {"acd/figm", -7508.689},        {"acd/expmix", -7604.013},
      {"acd/lomax", -7615.747},    {"gv-acd/lognormal", -7620.187}};
  for (const auto& [model, loglik] : others) {
    const json fit = fits_of({model})[0];
    CAPTURE(model);
    CHECK(fit["converged"] == true);
    CHECK(fit["loglik"].get<double>() == within(loglik, 0.01));
    CHECK(fit["at_boundary"] == (model == "acd/genf" ? json{"eta"} : json::array()));
  }
}

TEST_CASE("the news impact models reach ACDm's likelihoods on the IBM durations") {
  if (test::lacks_real_data()) return;
  const json fits =
      fits_of({"exacd/exponential", "amacd/exponential", "sniacd/exponential", "aacd/exponential"});
  const std::array acdm_logliks = {-7670.971, -7670.583, -7662.781};
  for (std::size_t i = 0; i < acdm_logliks.size(); ++i) {
    CAPTURE(i);
    CHECK(fits[i]["converged"] == true);
    CHECK(fits[i]["loglik"].get<double>() == within(acdm_logliks[i], 0.001));
  }
  check_parameters(
      fits[0], {{"omega", 0.0322}, {"alpha", 0.0893}, {"delta", -0.0676}, {"beta", 0.9437}}, 0.001);
  check_parameters(fits[1], {{"omega", -0.226}, {"alpha", -0.076}, {"nu", 0.409}, {"beta", 1.020}},
                   0.002);
  check_parameters(fits[2], {{"omega", -0.146}, {"c0", 0.469}, {"c1", -0.393}, {"beta", 0.951}},
                   0.002);
  // This likelihood has many local maxima, and ACDm's is not the highest.
  CHECK(fits[3]["loglik"].get<double>() > -7668.383);
}

TEST_CASE("the robust LM tests on the IBM durations have ACDm's values") {
  if (test::lacks_real_data()) return;
  const json tests = fits_of({"acd/exponential"})[0]["lm"];
  CHECK(tests["no_remaining_acd"] == relative(2.934, 1e-3));
  CHECK(tests["no_smooth_transition"] == relative(42.18, 1e-3));
}

TEST_CASE("the residual rows of Gomez-Deniz and Perez-Rodriguez come out") {
  if (test::lacks_real_data()) return;
  const json fits = fits_of({"acd/exponential", "acd/weibull"}, "--initial 1");
  const std::map<std::string, std::array<double, 2>> published = {
      {"mean", {1.0014, 1.0058}},
      {"deviation", {1.2276, 1.2336}},
      {"excess_dispersion", {4.7728, 4.8365}}};
  for (const auto& [name, values] : published) {
    for (std::size_t i = 0; i < 2; ++i)
      CHECK(fits[i]["standardized"][name] == within(values.at(i), 1e-3));
  }
}

TEST_CASE("published ACD estimates on the IBM durations come out") {
  if (test::lacks_real_data()) return;
  const json fits = fits_of({"acd/exponential", "acd/weibull", "acd/invgauss"}, "--initial 1");
  check_parameters(
      fits[2], {{"omega", 0.1442}, {"alpha", 0.0449}, {"beta", 0.9113}, {"lambda", 0.2670}}, 0.001);
  check_parameters(fits[0], {{"omega", 0.1803}, {"alpha", 0.0650}, {"beta", 0.8811}}, 0.001);
  check_parameters(
      fits[1], {{"omega", 0.1687}, {"alpha", 0.0639}, {"beta", 0.8852}, {"gamma", 0.8788}}, 0.001);
}

TEST_CASE("SCD fits on the IBM durations match the reference") {
  if (test::lacks_real_data()) return;
  const json fits = fits_of({"scd/weibull", "scd/gamma", "scd-leverage/weibull"});
  CHECK(fits[0]["loglik"].get<double>() == within(-7610.81, 0.5));
  CHECK(fits[1]["loglik"].get<double>() == within(-7616.92, 0.5));
  CHECK(fits[2]["loglik"].get<double>() == within(-7609.8, 0.5));
  check_parameters(fits[0], {{"beta", 0.9325}, {"sigma", 0.1537}, {"nu", 0.933}, {"mu", 0.460}},
                   0.005);
  check_parameters(fits[1], {{"beta", 0.9020}, {"sigma", 0.2016}, {"nu", 0.947}, {"mu", 0.482}},
                   0.005);
  check_parameters(fits[2], {{"beta", 0.9366}, {"sigma", 0.1302}, {"nu", 0.919}, {"gamma", 0.023}},
                   0.005);
}

TEST_CASE("Monte Carlo maximum likelihood reaches the exact grid likelihood") {
  if (test::lacks_real_data()) return;
  const json fits =
      fits_of({"scd/weibull", "scd/gamma", "scd-leverage/weibull"}, "--estimator mcml");
  CHECK(fits[0]["loglik"].get<double>() == within(-7611.55, 0.1));
  CHECK(fits[1]["loglik"].get<double>() == within(-7617.79, 0.1));
  CHECK(fits[2]["loglik"].get<double>() == within(-7610.0, 0.5));
  CHECK(fits[0]["estimator"] == "mcml");
}

TEST_CASE("the tables of Feng et al and of Hautsch come out from the IBM ticks") {
  if (test::lacks_real_data()) return;
  test::Shell shell;
  const std::string fit =
      "durcast fit --json --exclude-date 1990-11-23 " + real_data("ibm-1990.csv");
  const json scd = shell.json(fit +
                              " --session 10:00-16:00 --to 1990-12-21 --weekday-factor "
                              "--resolution 0 --model scd/weibull --model scd/gamma")["fits"];
  CHECK(scd[0]["n"] == 24'696);
  check_parameters(scd[0], {{"beta", 0.9699}, {"sigma", 0.1168}, {"mu", -0.7368}, {"nu", 0.9463}},
                   0.004);
  check_parameters(scd[1], {{"beta", 0.9627}, {"sigma", 0.1348}, {"mu", -0.7145}, {"nu", 0.9578}},
                   0.004);
  const json box_cox = shell.json(
      fit +
      " --session 09:30-16:00 --stream volume:10000 --model bc/genf --model bc2/genf")["fits"];
  check_parameters(box_cox[0], {{"alpha", 0.167}, {"beta", 0.958}, {"delta", 0.675}, {"m", 0.379}},
                   0.01);
  check_parameters(box_cox[0], {{"a", 2.76}, {"eta", 1 / 0.522}}, 0.05);
  check_parameters(
      box_cox[1],
      {{"alpha", 0.161}, {"beta", 0.955}, {"delta1", 0.474}, {"delta2", 0.726}, {"m", 0.377}},
      0.01);
  check_parameters(box_cox[1], {{"a", 2.78}, {"eta", 1 / 0.523}}, 0.05);
}

TEST_CASE("the papers' own procedures give estimates close to their tables") {
  if (test::lacks_real_data()) return;
  test::Shell shell;
  const std::string fit =
      "durcast fit --json --exclude-date 1990-11-23 " + real_data("ibm-1990.csv");
  const json scd = shell.json(fit +
                              " --session 10:00-16:00 --opening-window 09:50-10:00 --to 1990-12-21 "
                              "--weekday-factor --resolution 0 --model scd/weibull")["fits"];
  check_parameters(scd[0], {{"beta", 0.9707}, {"sigma", 0.1149}, {"mu", -0.7391}, {"nu", 0.9462}},
                   0.012);
  const json box_cox = shell.json(fit +
                                  " --session 09:30-16:00 --stream volume:10000 --seasonal "
                                  "regression --daily-restart --model bc/genf")["fits"];
  check_parameters(box_cox[0], {{"alpha", 0.194}, {"beta", 0.950}, {"delta", 0.672}, {"m", 0.397}},
                   0.035);
}

TEST_CASE("no model scores below one that it nests on real streams") {
  if (test::lacks_real_data()) return;
  const std::string input =
      GENERATE("ibm-1990.csv --session 09:30-16:00", "acdm-2009.csv --session 10:00-18:25",
               "taq/xxx-2018-trades.csv.gz --session 09:30-16:00",
               "lobster/AMZN_2012-06-21_34200000_57600000_message_1.csv.gz --session 09:30-16:00");
  const std::multimap<std::string, std::string> nested = {
      {"bc", "log1"},           {"bc", "log2"},
      {"bc1", "log1"},          {"bc2", "bc"},
      {"bc2", "bc1"},           {"weibull", "exponential"},
      {"gamma", "exponential"}, {"gengamma", "weibull"},
      {"gengamma", "gamma"},    {"burr", "weibull"},
      {"genf", "gengamma"},     {"genf", "burr"}};
  const json fits = test::Shell().json(
      "durcast fit --json --stream trade --stream price --stream volume " + real_data(input) +
      " --model={acd,log1,log2,bc,bc1,bc2}/{exponential,weibull,gamma,gengamma,burr,genf}")["fits"];
  REQUIRE(fits.size() == 108);
  std::map<std::array<std::string, 3>, double> logliks;
  for (const json& fit : fits) {
    const std::string model = fit["model"];
    logliks[{fit["stream"], model.substr(0, model.find('/')), model.substr(model.find('/') + 1)}] =
        fit["loglik"];
  }
  for (const auto& [key, loglik] : logliks) {
    for (const auto& [larger, smaller] : nested) {
      auto other = key;
      std::ranges::replace(other, larger, smaller);
      CAPTURE(input, key, other);
      CHECK(loglik >= logliks.at(other) - 1e-4);
    }
  }
}

TEST_CASE("the papers' volatility on IBM adds up to the squared moves") {
  if (test::lacks_real_data()) return;
  const std::string ibm = real_data("ibm-1990.csv");
  const json last = test::Shell().json(
      "durcast fit " + ibm +
      " --session 09:30-16:00 --stream price:0.125 -o m.json >&2 && "
      "durcast run " +
      ibm + " --models m.json --volatility moves --output-format jsonl | tail -n 1");
  CHECK(last["forecast_variance"].get<double>() ==
        relative(last["realised_variance"].get<double>(), 0.05));
}
