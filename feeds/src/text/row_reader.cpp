#include "text/row_reader.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "text/word.hpp"

namespace durcast::detail {
namespace {

char likeliest_delimiter(std::string_view line) {
  std::string unquoted;
  bool inside = false;
  for (const char c : line) {
    if (c == '"') inside = !inside;
    if (!inside) unquoted += c;
  }
  // Commas lose a tie, since they also occur inside numbers.
  constexpr std::string_view candidates = "\t;|,";
  const auto count = [&](char c) { return std::ranges::count(unquoted, c); };
  const char most = *std::ranges::max_element(candidates, {}, count);
  if (count(most) > 0) return most;
  // A lone name or stamp may have a space in it too.
  const bool spaced = line.find("\" \"") != std::string_view::npos ||
                      (std::ranges::count(trim(unquoted), ' ') >= 2 &&
                       unquoted.find_first_of("([") == std::string::npos);
  return spaced ? ' ' : ',';
}

/// Whether the line ends inside a quoted field.
bool ends_in_quotes(std::span<const char> line, char delimiter) {
  bool inside = false;
  bool may_open = true;
  for (const char c : line) {
    if (c == '"' && (inside || may_open)) {
      inside = !inside;
      may_open = true;
    } else if (!inside) {
      may_open = c == delimiter || (may_open && (c == ' ' || c == '\t'));
    }
  }
  return inside;
}

/// Adds the lines over which a quoted field goes on. `width` is that of a whole row.
void join_quoted_lines(LineReader& lines, char delimiter, std::size_t width) {
  constexpr int most_lines = 100;
  for (int joined = 0; ends_in_quotes(lines.text(), delimiter); ++joined) {
    const std::size_t before = lines.text().size();
    // A line with a full row's delimiters is a row of its own, so the open quote before it is a
    // stray.
    const auto is_a_row = [&] {
      return width > 1 &&
             std::cmp_greater_equal(std::ranges::count(lines.text().subspan(before), delimiter) + 1,
                                    width);
    };
    if (joined < most_lines && lines.join_next() && !is_a_row()) continue;
    lines.unjoin();
    lines.place().fail("a quoted field is not closed");
  }
}

}  // namespace

RowReader RowReader::preview() {
  RowReader second(lines_.preview());
  second.delimiter_ = delimiter_;
  second.delimiter_kept_ = delimiter_kept_;
  second.width_ = width_;
  return second;
}

bool RowReader::next() {
  while (!next_buffered()) {
    if (!lines_.refill()) return false;
  }
  return true;
}

bool RowReader::next_buffered() {
  while (lines_.next_buffered()) {
    if (!lines_.text().empty() && cut()) return true;
  }
  return false;
}

// Quick for rows in which no field starts or ends with a space or a quote.
bool RowReader::cut() {
  const std::span<char> line = lines_.text();
  if (!delimiter_kept_ || delimiter_ == ' ' || fields_.size() <= line.size()) return cut_slow();
  const char* start = line.data();
  const char* const end = start + line.size();
  std::string_view* field = fields_.data();
  unsigned char least_edge = 0xFF;
  const auto add = [&](const char* stop) {
    if (stop != start) {
      least_edge = std::min(
          {least_edge, static_cast<unsigned char>(*start), static_cast<unsigned char>(stop[-1])});
    }
    *field++ = {start, static_cast<std::size_t>(stop - start)};
    start = stop + 1;
  };
  for (const char* at = start; at < end; at += 64) {
    std::uint64_t found =
        places_of(at, delimiter_) & (UINT64_MAX >> (64 - std::min<std::ptrdiff_t>(end - at, 64)));
    for (; found != 0; found &= found - 1) add(at + std::countr_zero(found));
  }
  add(end);
  count_ = static_cast<std::size_t>(field - fields_.data());
  return least_edge <= '"' ? cut_slow() : line.size() >= count_;
}

// Unquotes in place: the text only ever gets shorter.
bool RowReader::cut_slow() {
  if (!delimiter_kept_)
    delimiter_ = likeliest_delimiter({lines_.text().data(), lines_.text().size()});
  join_quoted_lines(lines_, delimiter_, width_);
  const std::span<char> line = lines_.text();
  if (fields_.size() <= line.size()) fields_.resize(2 * line.size() + 1);
  count_ = 0;
  char* out = line.data();
  const char* start = out;
  bool inside = false;
  char previous = ' ';
  for (std::size_t i = 0; i < line.size(); ++i) {
    const bool after_space = std::exchange(previous, line[i]) == ' ';
    if (inside && line[i] == '"') {
      inside = i + 1 < line.size() && line[i + 1] == '"';
      if (inside) *out++ = line[++i];
    } else if (!inside && line[i] == '"' && trim({start, out}).empty()) {
      inside = true;
    } else if (!inside && line[i] == delimiter_) {
      // Spaces line columns up, and so a run of them is one delimiter.
      if (delimiter_ == ' ' && after_space) continue;
      fields_[count_++] = trim({start, out});
      start = out;
    } else {
      *out++ = line[i];
    }
  }
  if (delimiter_ != ' ' || previous != ' ') fields_[count_++] = trim({start, out});
  return !std::ranges::all_of(fields(), &std::string_view::empty);
}

void RowReader::fail_field_count(std::size_t expected) const {
  fail(fmt::format("the row has {} field{} where {} are expected", count_, count_ == 1 ? "" : "s",
                   expected));
}

}  // namespace durcast::detail
