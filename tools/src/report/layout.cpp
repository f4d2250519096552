#include "report/layout.hpp"

#include <filesystem>

#include <fmt/format.h>

#include <feeds/files.hpp>

#include "assets.hpp"
#include "report/chart.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

std::string link_html(std::string_view anchor, std::string_view text) {
  return fmt::format(R"(<a href="#{}">{}</a>)", anchor, escaped(text));
}

std::string section_html(std::string_view anchor, std::string_view title, std::string_view html) {
  return fmt::format("<section id=\"{}\"><h2>{}</h2>\n{}</section>\n", anchor, escaped(title),
                     html);
}

}  // namespace

std::string aligned(const Table& table, std::size_t text_columns) {
  std::vector<std::size_t> widths(table.front().size());
  for (const auto& row : table) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const auto& row : table) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      text += i < text_columns ? fmt::format("  {:<{}}", row[i], widths[i])
                               : fmt::format("  {:>{}}", row[i], widths[i]);
    }
    text.erase(text.find_last_not_of(' ') + 1) += '\n';
  }
  return text;
}

std::string table_html(const Table& table, std::size_t text_columns, std::string_view caption,
                       std::span<const std::string> links) {
  if (table.size() < 2) return {};
  std::string html = fmt::format(R"(<div class="scroll"><table class="text{}">)", text_columns);
  if (!caption.empty()) html += fmt::format("<caption>{}</caption>", escaped(caption));
  for (std::size_t row = 0; row < table.size(); ++row) {
    html += "<tr>";
    for (const std::string& cell : table[row]) {
      const bool is_link =
          &cell == table[row].data() && row > 0 && row <= links.size() && !links[row - 1].empty();
      html += fmt::format("<{0}>{1}</{0}>", row == 0 ? "th" : "td",
                          is_link ? link_html(links[row - 1], cell) : escaped(cell));
    }
    html += "</tr>";
  }
  return html + "</table></div>\n";
}

std::string paragraph(std::string_view kind, std::string_view text) {
  return text.empty() ? "" : fmt::format("<p class=\"{}\">{}</p>\n", kind, escaped(text));
}

std::string figure_grid(std::string_view figures) {
  return figures.empty() ? "" : fmt::format("<div class=\"figures\">{}</div>\n", figures);
}

std::string source_text(std::vector<std::string> inputs, const Market& market) {
  for (std::string& name : inputs) {
    if (const std::string file = std::filesystem::path(name).filename(); !file.empty()) name = file;
  }
  return fmt::format(
      "{}{}.", symbol_list(inputs),
      market.session.empty() ? "" : fmt::format(", {} {}", market.session, market.zone));
}

std::string source_text(const InputReport& read) {
  std::vector<std::string> names;
  names.reserve(read.inputs.size());
  for (const InputInfo& input : read.inputs) names.push_back(input.name);
  return source_text(std::move(names), read.market);
}

void write_report(const std::string& path, std::string_view page, detail::Notes& notes) {
  detail::replace_file(path, page);
  notes.info(fmt::format("Wrote the report to {}.", path));
}

Page::Page(std::string command, std::string question)
    : command_(std::move(command)), question_(std::move(question)) {}

void Page::set_answer(std::string answer, std::string_view source) {
  opening_ = R"(<div class="answer">)" + std::move(answer) + "</div>\n" + paragraph("soft", source);
}

void Page::add_section(std::string_view title, std::string_view html) {
  if (html.empty()) return;
  const std::string anchor = new_anchor();
  contents_ += "<li>" + link_html(anchor, title) + "</li>";
  body_ += section_html(anchor, title, html);
}

void Page::add_series(std::string_view title, Table table, std::size_t text_columns,
                      std::string_view legend,
                      const std::function<std::string(std::size_t)>& section_of, std::size_t room) {
  constexpr std::size_t most_rows = 2000;
  constexpr std::size_t most_in_contents = 8;
  const std::size_t count = table.size() - 1;
  if (count == 0) return;
  table.resize(std::min(count, most_rows) + 1);
  std::vector<std::string> anchors;
  std::string sections;
  std::string entries;
  while (anchors.size() + 1 < table.size() && sections.size() < room) {
    const std::string html = section_of(anchors.size());
    const std::string& anchor = anchors.emplace_back(html.empty() ? "" : new_anchor());
    if (html.empty()) continue;
    const std::string& name = table[anchors.size()].front();
    sections += section_html(anchor, name, html);
    if (count <= most_in_contents) entries += "<li>" + link_html(anchor, name) + "</li>";
  }
  const std::string omission =
      anchors.size() == count
          ? ""
          : fmt::format(
                "To keep this file small, it lists {} of {}, and draws the first {}. Choose "
                "symbols to see the others.",
                grouped(table.size() - 1), grouped(count), grouped(anchors.size()));
  add_section(title, paragraph("soft", omission) + table_html(table, text_columns, {}, anchors) +
                         paragraph("soft", legend));
  contents_ += entries;
  body_ += sections;
}

std::string Page::finish() const {
  return fmt::format(
      "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
      "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">"
      "<title>durcast {}</title><style>{}</style></head>\n<body><h1>{}</h1>\n{}"
      "<nav class=\"contents\" "
      "aria-label=\"Contents\"><b>Contents</b><ul>{}</ul></nav>\n{}</body></html>\n",
      command_, asset("page.css"), question_, opening_, contents_, body_);
}

}  // namespace durcast::cli
