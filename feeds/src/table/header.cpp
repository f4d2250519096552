#include "table/header.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "finding/names.hpp"
#include "finding/profile.hpp"
#include "finding/vendors.hpp"

namespace durcast::detail {
namespace {

using Fields = std::span<const std::string_view>;
using Row = std::vector<std::string>;

constexpr int most_title_rows = 50;

bool starts_with_digit(std::string_view field) { return !field.empty() && is_digit(field[0]); }

/// Whether a row has several numbers. A damaged first row must not be passed over as a title.
bool looks_like_data(Fields fields) {
  return std::ranges::count_if(fields, starts_with_digit) >= 2;
}

/// A data frame numbers the columns that have no name.
bool numbers_its_columns(Fields fields) {
  if (!fields.empty() && fields[0].empty()) fields = fields.subspan(1);
  for (std::size_t column = 0; column < fields.size(); ++column) {
    if (fields[column] != std::to_string(column)) return false;
  }
  return fields.size() >= 2;
}

bool names_time(std::string_view field) {
  return plain_name(field) == "duration" ||
         std::ranges::any_of(meanings_of(field), [](NameMeaning meaning) {
           return meaning.role == Role::time || meaning.role == Role::date;
         });
}

bool could_be_header(const RowReader& rows, std::span<const ColumnChoice> choices) {
  const Fields fields = rows.fields();
  const Row names(fields.begin(), fields.end());
  const auto is_absent = [&](const ColumnChoice& choice) {
    return !choice.column.empty() && choice.place_in(names) == no_column;
  };
  if (std::ranges::any_of(choices, is_absent)) return false;
  if (std::ranges::count(choices, Role::time, &ColumnChoice::role) > 0) return true;
  const auto is_stamp = [](std::string_view field) {
    constexpr std::ptrdiff_t digits_of_a_clock = 6;
    return starts_with_digit(field) && std::ranges::count_if(field, is_digit) >= digits_of_a_clock;
  };
  if (std::ranges::none_of(fields, names_time) ||
      (looks_like_data(fields) && std::ranges::any_of(fields, is_stamp)))
    return false;
  const auto known =
      static_cast<std::size_t>(std::ranges::count_if(fields, [](std::string_view field) {
        return std::ranges::any_of(
            meanings_of(field), [](NameMeaning meaning) { return meaning.rank > NameRank::hint; });
      }));
  if (rows.delimiter() == ' ') return known * 2 > fields.size();
  // A title line, such as "Date,2024-01-31", has at most one known column name.
  return known > 1 || std::ranges::none_of(fields, [](std::string_view field) {
           return !plain_name(field).starts_with("unnamed") && std::ranges::any_of(field, is_digit);
         });
}

/// One hypothesis about where the table starts, and the header that follows from it.
struct FirstRow {
  /// How many lines come before the table's rows, and how many of those are its title.
  std::uint64_t lines_before = 0;
  std::uint64_t title_lines = 0;
  Header header;
};

/// `after` is the number of the last line before the reader's row.
FirstRow as_header(const RowReader& rows, std::uint64_t after) {
  const Row names(rows.fields().begin(), rows.fields().end());
  return {rows.place().number,
          after,
          {numbers_its_columns(rows.fields()) ? Row(names.size()) : names, names}};
}

FirstRow as_data(std::uint64_t after, Row names) { return {after, after, {std::move(names)}}; }

/// The reader's row as the table's start, if it has column names or a known vendor's shape.
std::optional<FirstRow> as_named(const RowReader& rows, std::uint64_t after,
                                 const FeedOptions& options) {
  constexpr std::ptrdiff_t digits_of_a_time = 3;
  const std::vector<ColumnChoice> choices = parse_column_choices(options.columns);
  if (choices.empty()) {
    const std::vector<std::string_view> names = vendor_header(rows.fields(), options.format);
    if (!names.empty()) return as_data(after, {names.begin(), names.end()});
  }
  if (!could_be_header(rows, choices)) return {};
  const FirstRow first = as_header(rows, after);
  const Row& fields = first.header.written;
  const auto time = std::ranges::find(choices, Role::time, &ColumnChoice::role);
  const bool has_time =
      time != choices.end() && time->is_number() &&
      std::ranges::count_if(fields[time->place_in(fields)], is_digit) >= digits_of_a_time;
  return has_time ? as_data(after, Row(fields.size())) : first;
}

bool could_head(const Row& names, const RowReader& data) {
  const std::size_t width = data.fields().size();
  const auto is_label = [](const std::string& name) {
    return name.ends_with(':') || name.ends_with('=');
  };
  return names.size() > 1 && names.size() + 1 >= width && names.size() <= width + 2 &&
         std::ranges::none_of(names, is_label);
}

/// The row's field count if spaces were the delimiter, as they are when commas are decimal marks.
std::size_t count_words(const RowReader& rows) {
  std::size_t words = 1;
  for (const std::string_view field : rows.fields()) words += std::ranges::count(field, ' ');
  return words;
}

/// If no row has known names, the header is the row above the numbers, provided that it is about as
/// wide. `is_sure` stays false while every row so far could be part of a title.
FirstRow find_first_row(RowReader rows, const FeedOptions& options, bool& is_sure) {
  is_sure = false;
  std::uint64_t after = rows.place().number;
  if (!rows.next()) return {};
  FirstRow first = as_header(rows, after);
  std::optional<FirstRow> above;
  // The width and delimiter of the latest numeric row. A title may contain one such row, but not
  // two of equal width.
  std::size_t data_width = 0;
  char data_delimiter = 0;
  for (int row = 0; row < most_title_rows; ++row) {
    const std::size_t width = rows.fields().size();
    // Numbers between spaces, above a table with another delimiter, are its title.
    if (data_delimiter == ' ' && rows.delimiter() != ' ' && width > 2 &&
        count_words(rows) != data_width)
      data_width = 0;
    if (looks_like_data(rows.fields())) data_delimiter = rows.delimiter();
    if (auto named = as_named(rows, after, options)) {
      is_sure = true;
      // A numeric row above a headerless vendor's rows is a damaged data row, not a title.
      const bool follows_data = named->header.written.empty() && data_width > 0;
      return follows_data ? as_data(first.title_lines, std::move(named->header.names))
                          : std::move(*named);
    }
    if (!looks_like_data(rows.fields()) || numbers_its_columns(rows.fields())) {
      above = as_header(rows, after);
    } else if (const std::size_t before = std::exchange(data_width, width); before == width) {
      break;
    } else if (above && could_head(above->header.names, rows)) {
      first = std::move(*above);
      above.reset();
    } else if (before == 0) {
      first = as_data(after, Row(width));
    }
    after = rows.place().number;
    is_sure = data_width > 0 || row + 1 == most_title_rows;
    if (!rows.next()) break;
  }
  return first;
}

/// The first rows, of any width.
std::vector<Row> first_rows(RowReader rows, const Row& header) {
  constexpr std::size_t most_fields = 4000;
  std::vector<Row> found;
  for (std::size_t fields = 0;
       (fields < most_fields || found.size() < least_rows) && next_undamaged(rows);
       fields += rows.fields().size()) {
    if (!std::ranges::equal(rows.fields(), header))
      found.emplace_back(rows.fields().begin(), rows.fields().end());
  }
  return found;
}

/// The index of the unnamed column, if the rows have one more field than the header and show which.
std::optional<std::size_t> place_of_missing_name(const Row& names, const std::vector<Row>& rows,
                                                 char delimiter) {
  constexpr double usual_share = 0.8;
  constexpr std::size_t shortest_date = 8;
  constexpr std::size_t longest_row_number = 7;
  const std::size_t width = names.size() + 1;
  const auto on_most_rows = [&](const auto& holds) {
    const auto count = std::ranges::count_if(
        rows, [&](const Row& row) { return row.size() == width && holds(row); });
    return count > 1 && is_share(count, rows.size(), usual_share);
  };
  if (on_most_rows([](const Row& row) { return row.back().empty(); })) return width - 1;
  // The delimiter may part a stamp's date from its time.
  for (std::size_t column = 0; column + 1 < width; ++column) {
    const auto is_parted = [column](const Row& row) {
      return row[column].size() >= shortest_date && row[column].find(':') == std::string::npos &&
             row[column + 1].find(':') <= 2;
    };
    if ((delimiter == ' ' || names_time(names[column])) && on_most_rows(is_parted)) return column;
  }
  // R writes no header over its row names, which are row numbers or stamps.
  const bool timed = std::ranges::any_of(names, names_time);
  const auto is_row_name = [timed](const Row& row) {
    return timed ? row[0].size() <= longest_row_number && std::ranges::all_of(row[0], is_digit)
                 : row[0].find(':') != std::string::npos;
  };
  if (!is_among(plain_name(names[0]), "id index") && on_most_rows(is_row_name)) return 0;
  return {};
}

/// The most common row width, capped at the header's `width`. A single row is not enough evidence.
std::size_t usual_width(const std::vector<Row>& rows, std::size_t width) {
  std::vector<std::size_t> counts(width + 1);
  for (const Row& row : rows) ++counts[std::min(row.size(), width)];
  const auto usual = std::ranges::max_element(counts);
  return *usual > 1 ? static_cast<std::size_t>(usual - counts.begin()) : width;
}

}  // namespace

std::unique_ptr<DelimitedRows> rows_below_header(LineReader lines, ReadControl& control) {
  RowReader rows(std::move(lines));
  FirstRow first;
  bool is_sure = false;
  do {
    first = find_first_row(rows.preview(), control.options, is_sure);
  } while (!is_sure && rows.lines().await_more());
  Header& header = first.header;
  LineReader& text = rows.lines();
  while (text.place().number < first.title_lines && text.next())
    header.title.append(text.text().data(), text.text().size()) += '\n';
  RowReader start = rows.preview();
  start.next();
  rows.keep_delimiter(start);
  while (text.place().number < first.lines_before && text.next()) {
  }

  const std::vector<Row> below = first_rows(rows.preview(), header.written);
  if (const auto column = header.written.empty()
                              ? std::nullopt
                              : place_of_missing_name(header.names, below, rows.delimiter()))
    header.names.emplace(header.names.begin() + static_cast<std::ptrdiff_t>(*column));
  header.least_width = usual_width(below, header.names.size());
  header.last_row = vendor_of(header.names, control.options.format).last_row;
  return std::make_unique<DelimitedRows>(std::move(rows), std::move(header), control);
}

}  // namespace durcast::detail
