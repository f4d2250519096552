#pragma once

#include <string>
#include <string_view>
#include <vector>

// What the reports share, on the terminal and in a page.
namespace durcast::cli {

/// The first row is the header.
using Table = std::vector<std::vector<std::string>>;

/// For a terminal. Every column but the text one is set to the right.
std::string aligned(const Table& table, std::size_t text_column);

/// `link` makes the second column's cells lead to the anchors LINK-1, LINK-2 and so on.
std::string table_html(const Table& table, std::string_view caption, const std::string& link = "");
std::string paragraph(std::string_view kind, std::string_view text);
/// One file, with no script and nothing to fetch.
std::string whole_page(std::string_view title, std::string_view heading, std::string_view body);

}  // namespace durcast::cli
