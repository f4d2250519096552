// Values from an independent implementation, on real ticks.

#include <durcast/feeds/detail/text.hpp>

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
      {"taq/xxx-2018-quotes.csv.gz --session 09:30-16:00", "price:0.05", 1133, "46787.114"}};
  for (const Row& row : rows) {
    CAPTURE(row.input, row.stream);
    const auto lines = test::lines_of(
        test::Shell().output("durcast thin " + real_data(row.input) + " --stream " + row.stream));
    CHECK(lines.size() == row.spells + 1);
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
  CHECK(fits_of({"acd/gamma"})[0]["loglik"].get<double>() == within(-7651.572, 0.01));
}

TEST_CASE("published ACD estimates on the IBM durations come out") {
  if (test::lacks_real_data()) return;
  const json fits = fits_of({"acd/exponential", "acd/weibull"}, "--initial 1");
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

TEST_CASE("volatility forecasts on IBM add up to the realised variance") {
  if (test::lacks_real_data()) return;
  const std::string ibm = real_data("ibm-1990.csv");
  const json last =
      test::Shell().json("durcast fit " + ibm +
                         " --session 09:30-16:00 --stream price:0.125 -o m.json >&2 && "
                         "durcast run " +
                         ibm + " --models m.json --output-format jsonl | tail -n 1");
  CHECK(last["forecast_variance"].get<double>() ==
        relative(last["realised_variance"].get<double>(), 0.05));
}
