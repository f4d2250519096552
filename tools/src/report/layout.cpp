#include "report/layout.hpp"

#include <fmt/format.h>

#include "assets.hpp"
#include "report/chart.hpp"

namespace durcast::cli {

std::string aligned(const Table& table, std::size_t text_column) {
  std::vector<std::size_t> widths(table.front().size());
  for (const auto& row : table) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const auto& row : table) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      text += i == text_column ? fmt::format("  {:<{}}", row[i], widths[i])
                               : fmt::format("  {:>{}}", row[i], widths[i]);
    }
    text.erase(text.find_last_not_of(' ') + 1) += '\n';
  }
  return text;
}

std::string table_html(const Table& table, std::string_view caption, const std::string& link) {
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

std::string whole_page(std::string_view title, std::string_view heading, std::string_view body) {
  return fmt::format(
      "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
      "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">"
      "<title>{}</title><style>{}</style></head>\n<body><h1>{}</h1>\n{}</body></html>\n",
      title, asset("page.css"), heading, body);
}

}  // namespace durcast::cli
