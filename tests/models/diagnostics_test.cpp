#include <utility>

#include <boost/math/distributions/chi_squared.hpp>
#include <hwy/targets.h>

#include <durcast/models/diagnostics.hpp>
#include <models/random.hpp>

#include "support/catch.hpp"

using namespace durcast;

namespace {

struct Row {
  Score score;
  double seconds;
  double mean;
};

Row row(std::uint64_t i) {
  const auto draw = [i](std::uint64_t key) { return detail::uniform_draw(key, i); };
  const double pit = draw(1) < 0.3 ? detail::uniform_draw(2, i / 3) : std::pow(draw(3), 1.2);
  return {{pit, -3 * draw(4)}, 5 * draw(5) + draw(6), 2 * draw(6) + 1};
}

template <class Function>
double average(std::span<const Row> rows, const Function& f) {
  double sum = 0;
  for (const Row& one : rows) sum += f(one);
  return sum / static_cast<double>(rows.size());
}

template <class Function>
void check_correlogram(const Correlogram& found, std::span<const Row> rows, const Function& f) {
  const auto n = static_cast<double>(rows.size());
  const double mean = average(rows, f);
  const double variance = average(rows, [&](const Row& r) { return std::pow(f(r) - mean, 2); });
  REQUIRE(found.values.size() == std::min<std::size_t>(50, rows.size() / 2));
  double ljung_box = 0;
  for (std::size_t lag = 1; lag <= found.values.size(); ++lag) {
    double sum = 0;
    for (std::size_t i = lag; i < rows.size(); ++i)
      sum += (f(rows[i]) - mean) * (f(rows[i - lag]) - mean);
    REQUIRE(found.values[lag - 1] == within(sum / n / variance, 1e-3));
    ljung_box += n * (n + 2) * std::pow(sum / n / variance, 2) / (n - static_cast<double>(lag));
  }
  CHECK(found.ljung_box.statistic == relative(ljung_box, 5e-3));
}

void check_interval(const IntervalTest& found, std::span<const Row> rows) {
  const auto hit = [&](const Row& r) {
    return r.score.pit >= found.low && r.score.pit < found.high ? 1 : 0;
  };
  const double share = average(rows, hit);
  double pairs[2][2] = {};
  int last = hit(rows[0]);
  for (const Row& one : rows.subspan(1)) ++pairs[std::exchange(last, hit(one))][hit(one)];
  const auto n = static_cast<double>(rows.size());
  const auto term = [](double seen, double expected) {
    return seen > 0 ? 2 * seen * std::log(seen / expected) : 0;
  };
  double independence = 0;
  for (const auto& from : pairs) {
    for (int b = 0; b < 2; ++b) {
      independence += term(from[b], (from[0] + from[1]) * (pairs[0][b] + pairs[1][b]) / (n - 1));
    }
  }
  const double level = found.high - found.low;
  CHECK(found.coverage == within(share, 1e-12));
  CHECK(found.unconditional.statistic ==
        within(term(n * share, n * level) + term(n * (1 - share), n * (1 - level)), 1e-8));
  CHECK(found.independence.statistic == within(independence, 1e-8));
}

void check_against_brute_force(const DiagnosticsReport& report, std::span<const Row> rows) {
  REQUIRE(report.n == std::ssize(rows));
  std::array<std::int64_t, 20> bins{};
  for (const Row& one : rows) ++bins.at(static_cast<std::size_t>(one.score.pit * 20));
  REQUIRE(report.histogram == bins);
  const double expected = static_cast<double>(rows.size()) / 20;
  double chi2 = 0;
  for (const auto count : bins)
    chi2 += std::pow(static_cast<double>(count) - expected, 2) / expected;
  CHECK(report.uniformity.p == relative(cdf(complement(boost::math::chi_squared(19), chi2)), 1e-9));
  check_correlogram(report.level, rows, [](const Row& r) { return r.score.pit; });
  check_correlogram(report.spread, rows,
                    [](const Row& r) { return std::pow(r.score.pit - 0.5, 2); });
  for (const IntervalTest& interval : report.intervals) check_interval(interval, rows);

  CHECK(report.mean_log_score ==
        relative(average(rows, [](auto& r) { return r.score.log_score; }), 1e-6));
  const MeanErrors errors = report.errors.value_or(MeanErrors{});
  const double x = average(rows, [](auto& r) { return r.seconds; });
  const double m = average(rows, [](auto& r) { return r.mean; });
  CHECK(errors.bias == within(m - x, 1e-6));
  CHECK(errors.mae ==
        relative(average(rows, [](auto& r) { return std::abs(r.mean - r.seconds); }), 1e-6));
  CHECK(errors.rmse * errors.rmse ==
        relative(average(rows, [](auto& r) { return std::pow(r.mean - r.seconds, 2); }), 1e-6));
  CHECK(errors.correlation.value_or(9) ==
        within(average(rows, [&](auto& r) { return (r.seconds - x) * (r.mean - m); }) /
                   std::sqrt(average(rows, [&](auto& r) { return std::pow(r.seconds - x, 2); }) *
                             average(rows, [&](auto& r) { return std::pow(r.mean - m, 2); })),
               1e-5));
}

}  // namespace

TEST_CASE("rolling and cumulative diagnostics equal a recomputation from scratch") {
  const std::size_t window = GENERATE(10, 50, 64, 100, 333, 1000);
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    Diagnostics diagnostics(window);
    std::vector<Row> rows;
    for (const std::size_t count : {7, 49, 64, 65, 200, 1000, 1001, 2777}) {
      while (rows.size() < count) {
        const Row& next = rows.emplace_back(row(rows.size()));
        diagnostics.add(next.score, next.seconds, next.mean);
      }
      CAPTURE(window, count, hwy::TargetName(target));
      const DiagnosticsSnapshot snapshot = diagnostics.snapshot();
      check_against_brute_force(snapshot.cumulative(), rows);
      check_against_brute_force(snapshot.rolling(), std::span(rows).last(std::min(window, count)));
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST_CASE("rolling diagnostics keep no trace of a long past or of outliers") {
  Diagnostics diagnostics(500);
  for (std::uint64_t i = 0; i < 2'000'000; ++i)
    diagnostics.add({i % 2 == 0 ? 0.0 : 1.0, -1e100}, 1e15, 1e-9);
  std::vector<Row> rows;
  while (rows.size() < 500) {
    const Row& next = rows.emplace_back(row(rows.size()));
    diagnostics.add(next.score, next.seconds, next.mean);
  }
  check_against_brute_force(diagnostics.snapshot().rolling(), rows);
}

TEST_CASE("each PIT test rejects a true model about 5% of the time") {
  constexpr int runs = 1000;
  std::vector<double> rates(6);
  for (int run = 0; run < runs; ++run) {
    Diagnostics diagnostics(2000);
    for (int i = 0; i < 2000; ++i)
      diagnostics.add({detail::uniform_draw(detail::random_bits(1, run), i), 0}, 1, {});
    const DiagnosticsReport report = diagnostics.snapshot().rolling();
    const bool rejected[] = {
        report.uniformity.p < 0.05,
        report.level.ljung_box.p < 0.05,
        report.spread.ljung_box.p < 0.05,
        report.intervals[9].unconditional.p < 0.05,
        report.intervals[9].independence.p < 0.05,
        report.histogram[0] < report.band_low || report.histogram[0] > report.band_high};
    for (std::size_t i = 0; i < rates.size(); ++i) rates[i] += rejected[i] ? 1.0 / runs : 0;
    REQUIRE_FALSE(report.errors.has_value());
  }
  for (const double rate : rates) CHECK(rate == within(0.05, 0.025));
}

TEST_CASE("pooled diagnostics count every series, and no lag reaches across two") {
  PooledDiagnostics pool;
  std::vector<std::vector<double>> all;
  std::uint64_t draws = 0;
  double mean = 0;
  double count = 0;
  for (const int length : {1, 7, 60, 400}) {
    Diagnostics one(10);
    std::vector<double>& pits = all.emplace_back();
    for (int i = 0; i < length; ++i) {
      pits.push_back(0.5 * detail::uniform_draw(5, draws++) + (i % 3 == 0 ? 0.5 : 0));
      one.add({pits.back(), -2}, 1, {});
      mean += (pits.back() - mean) / ++count;
    }
    pool.add(one.snapshot());
  }
  const auto covariation = [&](std::size_t lag) {
    double sum = 0;
    for (const std::vector<double>& pits : all) {
      for (std::size_t i = lag; i < pits.size(); ++i)
        sum += (pits[i] - mean) * (pits[i - lag] - mean);
    }
    return sum;
  };
  double central = 0;
  for (const std::vector<double>& pits : all)
    central += static_cast<double>(
        std::ranges::count_if(pits, [](double pit) { return std::abs(pit - 0.5) < 0.45; }));
  const DiagnosticsReport report = pool.report();
  CHECK(report.n == 468);
  CHECK(report.mean_log_score == within(-2, 1e-6));
  CHECK(report.coverage(0.05) == within(central / count, 1e-9));
  for (const std::size_t lag : {1, 3, 7, 50})
    CHECK(report.level.values.at(lag - 1) == within(covariation(lag) / covariation(0), 1e-3));
}
