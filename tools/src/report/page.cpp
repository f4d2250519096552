#include "report/page.hpp"

#include <filesystem>

#include <fmt/format.h>

#include <engine/commands/notes.hpp>

#include "fit_report.hpp"
#include "report/chart.hpp"
#include "report/figures.hpp"
#include "report/horizons.hpp"
#include "report/ranking.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

constexpr std::size_t ranking_budget = 1'500'000;
/// The horizons' part comes out of that of all the figures.
constexpr std::size_t figure_budget = 3'000'000;
constexpr std::size_t horizon_budget = 1'000'000;

std::string cautions_html(const Fit& fit) {
  std::string html;
  for (const std::string& caution : detail::cautions(fit))
    html += paragraph("caution", caution + '.');
  return html;
}

std::string ranking_section(const StreamResult& result, const std::string& link) {
  std::string html = fmt::format("<h2>{}</h2>\n", escaped(title_of(result)));
  if (!result.models.empty()) {
    html += paragraph("answer", answer_text(result)) +
            cautions_html(result.models.front().fits.front()) +
            paragraph("soft", split_text(result)) + R"(<div class="ranking">)" +
            table_html(ranking_table(result), "", link) + "</div>";
  }
  for (const auto& [model, reason] : result.failures) {
    html += paragraph("soft", fmt::format("{} was not tested: {}.",
                                          model.empty() ? "This stream" : model, reason));
  }
  return html;
}

std::string model_section(const StreamResult& result, std::size_t rank, const std::string& link) {
  const ModelResult& model = result.models[rank - 1];
  const Fit& fit = model.fits.front();
  return fmt::format(
      "<h3 id=\"{}-{}\">{}. {}</h3>\n{}{}<div class=\"figures\">{}</div>\n"
      "<details><summary>Estimates and tests</summary><div "
      "class=\"tables\">{}{}{}{}</div></details>\n",
      link, rank, rank, escaped(model.name()), paragraph("verdict", verdict(model.report)),
      cautions_html(fit), model_figures(result, model),
      table_html(statistics_table(model), "Tests"), table_html(estimate_table(fit), "Estimates"),
      table_html(interval_table(model), "Interval forecasts (Christoffersen)"),
      table_html(comparison_table(model),
                 "Modified Diebold–Mariano (negative favours this model)"));
}

/// One stream's figures, model by model. It stops soon after `room` bytes.
std::string detail_section(const StreamResult& result, const std::string& link, std::size_t room) {
  std::string html = fmt::format("<h2>{}: model by model</h2>\n", escaped(title_of(result)));
  for (std::size_t rank = 1; rank <= result.models.size(); ++rank) {
    if (html.size() > room) {
      return html +
             paragraph("soft",
                       "The remaining models' figures are left out to keep this file small.");
    }
    html += model_section(result, rank, link);
  }
  return html + fmt::format("<h3>The test durations</h3><div class=\"figures\">{}</div>\n",
                            duration_figures(result));
}

std::string source_text(std::span<const InputInfo> inputs, const Market& market) {
  std::vector<std::string> names;
  for (const InputInfo& input : inputs)
    names.push_back(std::filesystem::path(input.name).filename());
  return fmt::format(
      "{}{}. Every figure is out of sample unless it says otherwise.", symbol_list(names),
      market.session.empty() ? "" : fmt::format(", {} {}", market.session, market.zone));
}

}  // namespace

std::string report_page(const BacktestResult& result) {
  const std::vector<StreamResult>& results = result.streams;
  const std::string horizon_sections = horizons_html(result.horizons, horizon_budget);
  const std::size_t detail_budget = figure_budget - horizon_sections.size();
  std::string rankings;
  std::string details;
  std::size_t unranked = 0;
  std::size_t undrawn = 0;
  for (std::size_t i = 0; i < results.size(); ++i) {
    std::string link;
    if (details.size() >= detail_budget) {
      ++undrawn;
    } else if (!results[i].models.empty()) {
      link = fmt::format("m{}", i + 1);
      details += detail_section(results[i], link, detail_budget - details.size());
    }
    if (rankings.size() < ranking_budget) {
      rankings += ranking_section(results[i], link);
    } else {
      ++unranked;
    }
  }
  if (!results.empty())
    rankings += paragraph(
        "soft",
        ranking_legend() +
            " The PIT is the forecast probability of a wait no longer than the one that came.");
  if (undrawn + unranked > 0) {
    rankings += paragraph(
        "soft",
        fmt::format(
            "To keep this file small, it has no figures for the last {}, and no ranking for "
            "the last {}. Choose with --symbol, or use --json.",
            counted(undrawn, "stream"), grouped(unranked)));
  }
  return whole_page("durcast backtest", "Which model forecasts best?",
                    paragraph("soft", source_text(result.inputs, result.market)) + rankings +
                        horizon_sections + details);
}

}  // namespace durcast::cli
