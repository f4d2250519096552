#include "report/page.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "assets.hpp"
#include "fit_report.hpp"
#include "report/chart.hpp"
#include "report/figures.hpp"
#include "report/ranking.hpp"
#include "summary.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

using detail::ModelResult;
using detail::StreamResult;

constexpr std::size_t ranking_budget = 1'500'000;
constexpr std::size_t detail_budget = 3'000'000;

/// `link` makes the second column's cells lead to the anchors LINK-1, LINK-2 and so on.
std::string table_html(const Table& table, std::string_view caption, const std::string& link = "") {
  if (table.size() < 2) return {};
  std::string html = R"(<div class="scroll"><table>)";
  if (!caption.empty()) html += fmt::format("<caption>{}</caption>", escaped(caption));
  for (std::size_t row = 0; row < table.size(); ++row) {
    html += "<tr>";
    for (std::size_t column = 0; column < table[row].size(); ++column) {
      std::string cell = escaped(table[row][column]);
      if (!link.empty() && row > 0 && column == 1)
        cell = fmt::format(R"(<a href="#{}-{}">{}</a>)", link, row, cell);
      html += fmt::format("<{0}>{1}</{0}>", row == 0 ? "th" : "td", cell);
    }
    html += "</tr>";
  }
  return html + "</table></div>\n";
}

std::string paragraph(std::string_view kind, std::string_view text) {
  return fmt::format("<p class=\"{}\">{}</p>\n", kind, escaped(text));
}

std::string cautions_html(const Fit& fit) {
  std::string html;
  for (const std::string& caution : cautions(fit)) html += paragraph("caution", caution + '.');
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
      table_html(rivalry_table(model), "Modified Diebold–Mariano (negative favours this model)"));
}

/// It stops soon after `room` bytes.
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

std::string report_page(std::span<const StreamResult> results, std::span<const InputInfo> inputs,
                        const Market& market) {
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
  return fmt::format(
      "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
      "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">"
      "<title>durcast backtest</title><style>{}</style></head>\n<body><h1>Which model forecasts "
      "best?</h1>\n{}{}{}</body></html>\n",
      asset("page.css"), paragraph("soft", source_text(inputs, market)), rankings, details);
}

}  // namespace durcast::cli
