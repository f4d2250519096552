#include <algorithm>

#include <fmt/format.h>

#include <engine/commands/notes.hpp>

#include "report/backtest_figures.hpp"
#include "report/chart.hpp"
#include "report/figures.hpp"
#include "report/fit_text.hpp"
#include "report/horizons.hpp"
#include "report/pages.hpp"
#include "report/ranking.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

std::string model_html(const StreamResult& result, const ModelResult& model,
                       std::string_view anchor) {
  const Fit& fit = model.fits.front();
  std::string html = fmt::format("<h3 id=\"{}\">{}</h3>\n", anchor, escaped(model.name())) +
                     paragraph("verdict", verdict(model.report));
  for (const std::string& caution : detail::cautions(fit))
    html += paragraph("caution", caution + '.');
  return html + figure_grid(model_figures(result, model)) +
         fmt::format(
             "<details><summary>Estimates and tests</summary><div "
             "class=\"tables\">{}{}{}{}</div></details>\n",
             table_html(statistics_table(model), 1, "Tests"),
             table_html(estimate_table(fit), 1, "Estimates, with robust errors"),
             table_html(interval_table(model), 1, "Interval forecasts (Christoffersen)"),
             table_html(comparison_table(model), 1,
                        "Modified Diebold–Mariano (negative favours this model)"));
}

/// One stream's ranking, and the figures of its best `most_models` models.
std::string ranking_html(const StreamResult& result, std::size_t number, std::size_t most_models) {
  std::vector<std::string> anchors;
  std::string models;
  for (const ModelResult& model :
       std::span(result.models).first(std::min(result.models.size(), most_models)))
    models += model_html(result, model,
                         anchors.emplace_back(fmt::format("m{}-{}", number, anchors.size())));
  std::string html =
      paragraph("verdict", answer_text(result)) + paragraph("soft", split_text(result)) +
      table_html(ranking_table(result), 2, {}, anchors) + paragraph("soft", ranking_legend());
  for (const auto& [model, reason] : result.failures)
    html += paragraph("soft", fmt::format("{} was not tested: {}.", model, reason));
  return html + models + "<h3>The test durations</h3>" + figure_grid(duration_figures(result));
}

std::string rankings_answer(std::span<const StreamResult* const> results) {
  if (results.empty()) return {};
  if (results.size() == 1) return answer_text(*results[0]);
  std::vector<std::string> winners;
  std::size_t calibrated = 0;
  for (const StreamResult* result : results) {
    winners.push_back(result->models.front().name());
    if (is_calibrated(result->models.front().report).value_or(false)) ++calibrated;
  }
  const auto [winner, wins] = commonest_of(winners);
  return fmt::format("{} forecasts best on {} of {} series. The best model is calibrated on {}.",
                     winner, grouped(wins), grouped(results.size()), grouped(calibrated));
}

}  // namespace

std::string backtest_page(const BacktestResult& result) {
  constexpr std::size_t room = 2'500'000;
  /// With more series than this, only each one's best model is drawn.
  constexpr std::size_t most_in_full = 10;
  constexpr std::size_t most_models = 30;
  std::vector<const StreamResult*> tested;
  std::vector<std::string> untested;
  for (const StreamResult& stream : result.streams)
    stream.models.empty() ? untested.push_back(title_of(stream.series)) : tested.push_back(&stream);
  std::ranges::stable_sort(tested, std::greater{},
                           [](const StreamResult* one) { return one->series.spells.size(); });
  Table table = {{"series", "best model", "calibrated", "test spells", "log score", "lead"}};
  for (const StreamResult* stream : tested) {
    const DiagnosticsReport& best = stream->models.front().report;
    table.push_back(
        {title_of(stream->series), stream->models.front().name(),
         calibrated_cell(is_calibrated(best)), grouped(best.n),
         fmt::format("{:.4f}", best.mean_log_score),
         stream->models.size() > 1
             ? fmt::format("{:.4f}", best.mean_log_score - stream->models[1].report.mean_log_score)
             : "-"});
  }
  Page page("backtest", "Which model forecasts best?");
  page.set_answer(
      paragraph("", rankings_answer(tested)) + horizons_answer(result.horizons) +
          paragraph("caution",
                    untested.empty() ? "" : "Could not be tested: " + symbol_list(untested) + '.'),
      source_text(result) + " Every figure is out of sample unless it says otherwise.");
  page.add_series(
      "All series", std::move(table), 3,
      fmt::format("The lead is over the second best model, in log score per spell. {}", pit_legend),
      [&](std::size_t row) {
        return ranking_html(*tested[row], row, tested.size() > most_in_full ? 1 : most_models);
      },
      room);
  add_horizons(page, result.horizons, result.market);
  return page.finish();
}

}  // namespace durcast::cli
