#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <engine/commands/notes.hpp>

// What the reports share, on the terminal and in a page.
namespace durcast::cli {

/// The first row is the header.
using Table = std::vector<std::vector<std::string>>;

/// Formats a table for a terminal. The first `text_columns` are left-aligned, and the rest
/// right-aligned.
std::string aligned(const Table& table, std::size_t text_columns);

/// Each row's first cell leads to that row's anchor in `links`, if it has one.
std::string table_html(const Table& table, std::size_t text_columns, std::string_view caption = {},
                       std::span<const std::string> links = {});
std::string paragraph(std::string_view kind, std::string_view text);
/// Sets figures side by side, as far as there is room.
std::string figure_grid(std::string_view figures);

/// The inputs' file names, and the market's hours if they are known.
std::string source_text(std::vector<std::string> inputs, const Market& market);
std::string source_text(const InputReport& read);

void write_report(const std::string& path, std::string_view page, detail::Notes& notes);

/// A report: its answer, then its contents, and then its sections.
class Page {
 public:
  Page(std::string command, std::string question);

  /// Sets the page's opening: the answer, as HTML, and a line on the data's source.
  void set_answer(std::string answer, std::string_view source);
  void add_section(std::string_view title, std::string_view html);
  /// Adds a table with a row for each series and, as far as there is room, a section for each.
  /// `section_of` is given a row's place below the header, and may return nothing. The sections
  /// take up to about `room` bytes.
  void add_series(std::string_view title, Table table, std::size_t text_columns,
                  std::string_view legend,
                  const std::function<std::string(std::size_t)>& section_of, std::size_t room);
  [[nodiscard]] std::string finish() const;

 private:
  std::string new_anchor() { return "s" + std::to_string(++anchors_); }

  std::string command_;
  std::string question_;
  std::string opening_;
  std::string contents_;
  std::string body_;
  std::size_t anchors_ = 0;
};

}  // namespace durcast::cli
