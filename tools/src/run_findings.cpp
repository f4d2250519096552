#include "run_findings.hpp"

#include <algorithm>
#include <map>

#include <fmt/format.h>

#include "report/fit_text.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

std::vector<HorizonPool> pool_horizons(Engine& engine) {
  std::vector<HorizonPool> pools;
  for (const Duration horizon : engine.options().horizons) pools.push_back({horizon});
  if (pools.empty()) return pools;
  std::map<std::pair<Duration, std::string_view>, PooledDiagnostics> sums;
  for (const Symbol symbol : engine.forecast_symbols()) {
    for (const HorizonView& view : engine.view(symbol, {}, {}).horizons) {
      HorizonPool& pool = *std::ranges::find(pools, view.horizon, &HorizonPool::horizon);
      pool.has_rows |= view.latest && view.latest->until != Time::min();
      if (view.on_clock.can_be_judged()) pool.levels.push_back(view.on_clock);
      if (view.on_clock.is_off()) pool.symbols_off.emplace_back(symbol.name());
      for (const HorizonDiagnostics& target : view.diagnostics) {
        const auto [sum, is_new] = sums.try_emplace({view.horizon, target.target});
        if (is_new) pool.targets.push_back({target});
        sum->second.add(target.snapshot);
      }
    }
  }
  for (HorizonPool& pool : pools) {
    std::ranges::sort(pool.levels, {}, &ClockCheck::level);
    for (auto& [example, report] : pool.targets)
      report = sums[{pool.horizon, example.target}].report();
  }
  return pools;
}

std::string level_sentence(const HorizonPool& pool) {
  if (pool.horizon == until_close) {
    return pool.has_rows
               ? "One forecast is scored for each day after the first."
               : "No close is known, so its rows are empty; `session` or `calendar` gives one.";
  }
  if (pool.levels.size() < 2)
    return (pool.levels.empty() ? ClockCheck{} : pool.levels[0]).verdict();
  constexpr std::size_t most_named = 5;
  std::vector<std::string> off = pool.symbols_off;
  off.resize(std::min(off.size(), most_named));
  const std::size_t unnamed = pool.symbols_off.size() - off.size();
  return fmt::format(
      "For the median of {}, forecast variance is {:.2f} times the squared returns.{}",
      counted(pool.levels.size(), "symbol"),
      pool.levels[pool.levels.size() / 2].level().value_or(0),
      off.empty() ? ""
                  : fmt::format(" The level is off for {}{}.", symbol_list(off),
                                unnamed == 0 ? "" : fmt::format(" and {} more", grouped(unnamed))));
}

}  // namespace

RunFindings::RunFindings(Engine& engine)
    : symbols(engine.forecast_symbols().size()), horizons(pool_horizons(engine)) {
  std::vector<PooledDiagnostics> sums;
  engine.visit_diagnostics([&](const SeriesDiagnostics& one) {
    SeriesFinding& finding =
        series.emplace_back(one.series, one.spells, one.alarms, one.resolution, one.on_clock);
    const DiagnosticsReport report = one.snapshot.cumulative();
    if (report.n == 0) return;
    if (const std::optional<bool> calibrated = is_calibrated(report)) {
      finding.report = std::make_shared<DiagnosticsReport>(report);
      finding.calibrated = *calibrated;
    }
    // Thresholds differ from symbol to symbol, so the streams of one kind are pooled.
    const std::string_view kind = one.series.stream.substr(0, one.series.stream.find(':'));
    const std::string title = fmt::format("{}, {}", kind, one.series.model);
    const std::size_t place = std::ranges::find(pools, title, &SeriesPool::title) - pools.begin();
    if (place == pools.size()) {
      pools.push_back({title});
      sums.emplace_back();
    }
    ++pools[place].members;
    sums[place].add(one.snapshot);
  });
  for (std::size_t i = 0; i < pools.size(); ++i) pools[i].report = sums[i].report();
  std::ranges::stable_sort(pools, std::greater{},
                           [](const SeriesPool& pool) { return pool.report.n; });
  std::ranges::stable_sort(series, std::greater{}, &SeriesFinding::spells);
}

std::string SeriesPool::full_title() const {
  return members == 1 ? title : fmt::format("{}, pooled over {} series", title, grouped(members));
}

std::string RunFindings::tally_text() const {
  if (symbols == 0) return "There were no events to forecast.";
  const auto judged =
      std::ranges::count_if(series, [](const auto& one) { return one.report != nullptr; });
  const std::string totals =
      fmt::format("{}, {} series", counted(symbols, "symbol"), grouped(series.size()));
  if (judged == 0)
    return totals + ": no verdict, which takes 100 spells after a cold model's first 300.";
  const auto calibrated = std::ranges::count_if(series, &SeriesFinding::calibrated);
  return fmt::format("{}. Of the {} with a verdict, {} calibrated and {} not.", totals,
                     grouped(judged), grouped(calibrated) + (calibrated == 1 ? " is" : " are"),
                     grouped(judged - calibrated));
}

std::string RunFindings::thin_text() const {
  std::uint64_t thin = 0;
  std::uint64_t spells = 0;
  for (const SeriesFinding& one : series) {
    if (one.report) continue;
    ++thin;
    spells += one.spells;
  }
  if (thin == 0) return {};
  return fmt::format("{} thin series, with {} in all, had too few to judge.", grouped(thin),
                     counted(spells, "spell"));
}

std::vector<const SeriesFinding*> RunFindings::worst() const {
  std::vector<const SeriesFinding*> found;
  for (const SeriesFinding& one : series) {
    if (one.report && !one.calibrated) found.push_back(&one);
  }
  std::ranges::stable_sort(found, std::greater{},
                           [](const SeriesFinding* one) { return one->report->distance; });
  return found;
}

std::string title_of(const Series& series) {
  return fmt::format("{}, {}", stream_title(series.symbol.name(), series.stream), series.model);
}

Table series_table(std::span<const SeriesFinding* const> series) {
  Table table = {{"series", "calibrated", "spells", "in 90% range", "misplaced", "change alarms"}};
  for (const SeriesFinding* one : series) {
    const DiagnosticsReport* const report = one->report.get();
    table.push_back(
        {title_of(one->series),
         calibrated_cell(report == nullptr ? std::nullopt : std::optional(one->calibrated)),
         grouped(one->spells),
         report == nullptr ? "-" : fmt::format("{:.1f}%", 100 * report->coverage(0.05)),
         report == nullptr ? "-" : fmt::format("{:.1f}%", 100 * report->distance),
         grouped(one->alarms)});
  }
  return table;
}

std::vector<std::string> sentences_on(const HorizonPool& pool) {
  constexpr std::int64_t fewest_outcomes = 20;
  std::vector<std::string> sentences = {
      fmt::format("horizon {}: {}", horizon_text(pool.horizon), level_sentence(pool))};
  for (const auto& [example, report] : pool.targets) {
    if (report.n < fewest_outcomes) continue;
    sentences.push_back(
        fmt::format("{}: of {}, {:.1f}% lay in the 90% range and {:.1f}% in the 98%. {}",
                    example.target, counted(report.n, "horizon"), 100 * report.coverage(0.05),
                    100 * report.coverage(0.01), example.verdict(report)));
  }
  return sentences;
}

}  // namespace durcast::cli
