#include "report/page.hpp"

#include <fmt/format.h>

#include <filesystem>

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

constexpr std::string_view style = R"(
:root{color-scheme:light dark;--ink:#1c2430;--soft:#5b6675;--rule:#dde2e9;--paper:#fff;--panel:#f3f6fa;--blue:#2a66b8;--amber:#c9770a}
@media(prefers-color-scheme:dark){:root{--ink:#e4e9f0;--soft:#9aa6b5;--rule:#323b48;--paper:#14181f;--panel:#1d242e;--blue:#6ea8f0;--amber:#e8a94a}}
body{font:15px/1.5 system-ui,sans-serif;color:var(--ink);background:var(--paper);max-width:1160px;margin:0 auto;padding:1rem 1.25rem 4rem;overflow-wrap:anywhere}
h1{font-size:1.5rem;margin:.6rem 0 0}h2{font-size:1.25rem;margin:2.2rem 0 .5rem}
h3{font-size:1.1rem;margin:2rem 0 .3rem;padding-top:1rem;border-top:1px solid var(--rule)}h4{font-size:.9rem;margin:0}
p{margin:.4rem 0;max-width:60rem}a{color:var(--blue)}.soft,figcaption{color:var(--soft);font-size:.85rem}
.caution{color:var(--amber)}.answer{font-size:1.1rem;background:var(--panel);border-left:4px solid var(--blue);padding:.8rem 1rem;max-width:none}
.scroll{overflow-x:auto;margin:.8rem 0}table{border-collapse:collapse;font-variant-numeric:tabular-nums;font-size:.88rem}
th,td{padding:.25rem .7rem;text-align:right;border-bottom:1px solid var(--rule);white-space:nowrap}th{color:var(--soft)}
.ranking table{width:100%}.ranking tr>:nth-child(2),.tables tr>:first-child{text-align:left}.ranking tr:nth-child(2){font-weight:600}
.tables{display:flex;flex-wrap:wrap;gap:0 2rem;align-items:start}.tables>div{max-width:100%}caption{text-align:left;font-weight:600}
summary{cursor:pointer;color:var(--blue);margin-top:.6rem}
.figures{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(320px,100%),1fr));grid-auto-flow:dense;gap:1.2rem;margin-top:1rem}
figure{margin:0;break-inside:avoid}@media(min-width:720px){.wide{grid-column:span 2}}
svg{width:100%;display:block}text{font-size:11px;fill:var(--soft);text-anchor:middle}.end{text-anchor:end}.axis{fill:var(--ink)}
path{fill:none}.grid{stroke:var(--rule)}.line{stroke:var(--blue);stroke-width:1.7}.guide{stroke:var(--amber);stroke-dasharray:5 4;stroke-width:1.4}
.bars{fill:var(--blue);opacity:.85}.band{fill:var(--amber);opacity:.3}.fan{fill:var(--blue);opacity:.18}.dots{stroke:var(--ink);stroke-width:3.5;stroke-linecap:round}
)";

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
      style, paragraph("soft", source_text(inputs, market)), rankings, details);
}

}  // namespace durcast::cli
