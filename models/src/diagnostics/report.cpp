#include <algorithm>
#include <stdexcept>

#include <boost/math/distributions/binomial.hpp>
#include <boost/math/special_functions/gamma.hpp>

#include <models/evaluation.hpp>

#include "diagnostics/statistics.hpp"
#include "numeric/math_policy.hpp"

namespace durcast {
namespace detail {

TestResult chi_squared_test(double statistic, double degrees) {
  if (!(statistic > 0 && degrees > 0)) return {};
  return {statistic, boost::math::gamma_q(degrees / 2, statistic / 2, MathPolicy{})};
}

Correlogram correlogram_of(std::vector<double> values, double n) {
  Correlogram result{.values = std::move(values), .band = 1.959963984540054 / std::sqrt(n)};
  double sum = 0;
  double lag = 0;
  for (const double value : result.values) {
    sum += value * value / (n - ++lag);
    if (std::abs(value) > result.band) ++result.significant;
  }
  result.ljung_box = chi_squared_test(n * (n + 2) * sum, lag);
  return result;
}

namespace {

double real(std::int64_t count) { return static_cast<double>(count); }

PitHistogram histogram_of(std::vector<std::int64_t> counts, double n) {
  const auto bins = static_cast<double>(counts.size());
  double sum = 0;
  for (const std::int64_t count : counts)
    sum += (real(count) - n / bins) * (real(count) - n / bins) / (n / bins);
  const boost::math::binomial_distribution<double, MathPolicy> bin(n, 1 / bins);
  return {std::move(counts), std::llround(quantile(bin, 0.025)), std::llround(quantile(bin, 0.975)),
          chi_squared_test(sum, bins - 1)};
}

void describe_histogram(const ReportSums& tally, DiagnosticsReport& report) {
  const double n = real(tally.n);
  report.histogram = tally.bins;
  for (const std::int64_t count : report.histogram)
    report.distance += std::abs(real(count) - n / pit_bins) / (2 * n);
  const PitHistogram found = histogram_of({report.histogram.begin(), report.histogram.end()}, n);
  report.uniformity = found.uniformity;
  report.band_low = found.band_low;
  report.band_high = found.band_high;
}

Correlogram correlogram(const ReportSums& tally, std::size_t series) {
  const ReportSums::ByLag& products = tally.products[series];
  const ReportSums::ByLag& members = tally.members[series];
  const double n = real(tally.n);
  const double mean = members[0] / 2 / n;
  const double variation = products[0] - n * mean * mean;
  // The series are integers, so a sum of squares below this means that one is constant.
  constexpr double least_variation = 0.25;
  std::vector<double> values;
  for (std::int64_t lag = 1; lag <= std::min<std::int64_t>(max_lag, tally.n / 2); ++lag) {
    const double covariation = products[lag] - mean * members[lag] + tally.pairs[lag] * mean * mean;
    values.push_back(variation > least_variation ? covariation / variation : 0);
  }
  return correlogram_of(std::move(values), n);
}

/// The maximised Bernoulli log-likelihood of these counts.
double bernoulli_loglik(double hits, double misses) {
  const auto term = [&](double count) {
    return count > 0 ? count * std::log(count / (hits + misses)) : 0;
  };
  return term(hits) + term(misses);
}

/// `pairs` counts each outcome with the next, by whether each lay inside the interval, and `last`
/// counts the outcomes that have no next one.
IntervalTest christoffersen_test(double low, double high, const double (&pairs)[2][2],
                                 const double (&last)[2]) {
  IntervalTest test{.low = low, .high = high};
  const double hits = pairs[1][0] + pairs[1][1] + last[1];
  const double misses = pairs[0][0] + pairs[0][1] + last[0];
  const double level = test.high - test.low;
  test.coverage = hits / (hits + misses);
  test.unconditional = chi_squared_test(
      2 * (bernoulli_loglik(hits, misses) - hits * std::log(level) - misses * std::log1p(-level)),
      1);
  test.independence = chi_squared_test(
      2 * (bernoulli_loglik(pairs[0][1], pairs[0][0]) + bernoulli_loglik(pairs[1][1], pairs[1][0]) -
           bernoulli_loglik(pairs[0][1] + pairs[1][1], pairs[0][0] + pairs[1][0])),
      1);
  return test;
}

IntervalTest interval_test(const ReportSums& tally, int first_zone, int end_zone) {
  const auto inside = [&](int zone) { return zone >= first_zone && zone < end_zone ? 1 : 0; };
  double pairs[2][2] = {};
  double last[2] = {};
  for (int from = 0; from < int{zone_count}; ++from) {
    last[inside(from)] += real(tally.last_zones[from]);
    for (int to = 0; to < int{zone_count}; ++to) {
      pairs[inside(from)][inside(to)] += real(tally.transitions[from][to]);
    }
  }
  return christoffersen_test(zone_edges_percent[first_zone] / 100.0,
                             zone_edges_percent[end_zone] / 100.0, pairs, last);
}

std::optional<MeanErrors> mean_errors(const Moments& moments) {
  using enum Moments::Index;
  if (moments.sums[count] == 0) return {};
  const auto average = [&](Moments::Index i) { return moments.sums[i] / moments.sums[count]; };
  MeanErrors errors{
      .bias = average(mean) - average(actual),
      .rmse = std::sqrt(std::max(0.0, average(actual2) - 2 * average(cross) + average(mean2))),
      .mae = average(absolute)};
  const double actual_variance = average(actual2) - average(actual) * average(actual);
  const double mean_variance = average(mean2) - average(mean) * average(mean);
  if (actual_variance > 1e-10 * average(actual2) && mean_variance > 1e-10 * average(mean2)) {
    const double covariance = average(cross) - average(actual) * average(mean);
    errors.correlation =
        std::clamp(covariance / std::sqrt(actual_variance * mean_variance), -1.0, 1.0);
  }
  return errors;
}

DiagnosticsReport report_of(const ReportSums& tally) {
  DiagnosticsReport report{.n = tally.n};
  if (tally.n == 0) return report;
  describe_histogram(tally, report);
  report.level = correlogram(tally, 0);
  report.spread = correlogram(tally, 1);
  // Ranges of zones: four without the short tail, four without the long tail, and two central ones.
  constexpr std::pair<int, int> zones[] = {{1, 9}, {2, 9}, {3, 9}, {4, 9}, {0, 8},
                                           {0, 7}, {0, 6}, {0, 5}, {2, 7}, {3, 6}};
  for (std::size_t i = 0; i < report.intervals.size(); ++i) {
    report.intervals[i] = interval_test(tally, zones[i].first, zones[i].second);
  }
  report.mean_log_score = tally.moments.sums[Moments::score] / real(tally.n);
  report.errors = mean_errors(tally.moments);
  return report;
}

DiagnosticsReport report_of(const DiagnosticSums& run) {
  if (run.n == 0) return {};
  ReportSums sums;
  sums.add(run);
  return report_of(sums);
}

std::size_t checked(std::size_t window) {
  if (window >= 2 && window <= Diagnostics::max_window) return window;
  throw std::invalid_argument("the window must hold from 2 to 100,000,000 spells");
}

}  // namespace

void ReportSums::add(const DiagnosticSums& run) {
  if (run.n == 0) return;
  n += run.n;
  for (std::size_t bin = 0; bin < pit_bins; ++bin) bins[bin] += run.counts.bins[bin];
  for (std::size_t from = 0; from < zone_count; ++from) {
    for (std::size_t to = 0; to < zone_count; ++to)
      transitions[from][to] += run.counts.transitions[from][to];
  }
  ++last_zones[run.last_zone];
  moments.add(run.moments);
  for (std::size_t series = 0; series < products.size(); ++series) {
    const LagSums& sums = run.counts.series[series];
    // Every value is a member of two pairs, except those within the lag of either end.
    std::int64_t both = 2 * sums.total;
    for (std::int64_t lag = 0; lag <= std::min<std::int64_t>(max_lag, run.n - 1); ++lag) {
      if (lag > 0) both -= run.head[series][lag - 1] + run.tail[series][lag - 1];
      members[series][lag] += real(both);
      products[series][lag] += real(sums.products[lag]);
      if (series == 0) pairs[lag] += real(run.n - lag);
    }
  }
}

PitHistogram pit_histogram(Column pits, std::size_t bins) {
  constexpr std::size_t spells_to_a_bin = 5;
  std::vector<std::int64_t> counts(bins);
  for (const double pit : pits)
    ++counts[std::min(static_cast<std::size_t>(pit * static_cast<double>(bins)), bins - 1)];
  PitHistogram found = histogram_of(std::move(counts), static_cast<double>(pits.size()));
  if (pits.size() < std::min(spells_to_a_bin * bins, large_sample)) found.uniformity = no_test;
  return found;
}

IntervalTest test_interval(Column pits, double low, double high) {
  const auto inside = [=](double pit) { return pit >= low && pit < high ? 1 : 0; };
  double pairs[2][2] = {};
  for (std::size_t i = 1; i < pits.size(); ++i) pairs[inside(pits[i - 1])][inside(pits[i])] += 1;
  double last[2] = {};
  last[inside(pits.back())] = 1;
  return christoffersen_test(low, high, pairs, last);
}

}  // namespace detail

double DiagnosticsReport::coverage(double tail) const {
  const auto share = [this](double low, double high) {
    const auto* const found = std::ranges::find_if(intervals, [=](const IntervalTest& test) {
      return std::abs(test.low - low) + std::abs(test.high - high) < 1e-9;
    });
    return found == intervals.end() ? NAN : found->coverage;
  };
  return share(tail, 1) + share(0, 1 - tail) - 1;
}

DiagnosticsReport DiagnosticsSnapshot::rolling() const { return detail::report_of(rolling_); }
DiagnosticsReport DiagnosticsSnapshot::cumulative() const { return detail::report_of(cumulative_); }

void PooledDiagnostics::add(const DiagnosticsSnapshot& series) { sums_.add(series.cumulative_); }
DiagnosticsReport PooledDiagnostics::report() const { return detail::report_of(sums_); }

Diagnostics::Diagnostics(std::size_t window) : room_(detail::checked(window)) {}

DiagnosticsSnapshot Diagnostics::snapshot() noexcept {
  DiagnosticsSnapshot snapshot;
  pits_.fill(room_, snapshot.rolling_, snapshot.cumulative_);
  moments_.fill(room_, snapshot.rolling_, snapshot.cumulative_);
  return snapshot;
}

}  // namespace durcast
