#include "table/table_start.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "bytes/encoding.hpp"
#include "formats/formats.hpp"
#include "table/column_finder.hpp"
#include "table/column_names.hpp"
#include "table/words.hpp"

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
  return std::ranges::any_of(meanings_of(field), [](NameMeaning meaning) {
    return meaning.role == Role::time || meaning.role == Role::date;
  });
}

bool could_be_header(const RowReader& rows, std::span<const ColumnChoice> choices) {
  const Fields fields = rows.fields();
  const auto is_absent = [&](const ColumnChoice& choice) {
    return !choice.column.empty() && choice.place_in(fields) == TableLayout::absent;
  };
  if (std::ranges::any_of(choices, is_absent)) return false;
  if (std::ranges::count(choices, Role::time, &ColumnChoice::role) > 0) return true;
  const auto is_stamp = [](std::string_view field) {
    return starts_with_digit(field) && std::ranges::count_if(field, is_digit) >= 6;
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
  // A line of a title, such as "Date,2024-01-31", has one such word at most.
  return known > 1 || std::ranges::none_of(fields, [](std::string_view field) {
           return !plain_name(field).starts_with("unnamed") && std::ranges::any_of(field, is_digit);
         });
}

/// The names that the reader's row gives the columns, if its names or its shape say that it is the
/// table's first.
std::optional<TableSample> names_at(const RowReader& rows, const FeedOptions& options) {
  const std::vector<ColumnChoice> choices = parse_column_choices(options.columns);
  if (choices.empty()) {
    const std::vector<std::string_view> names = vendor_header(rows.fields(), options.format);
    if (!names.empty())
      return TableSample{.names = {names.begin(), names.end()}, .has_header = false};
  }
  if (!could_be_header(rows, choices)) return {};
  TableSample sample{.names = {rows.fields().begin(), rows.fields().end()}};
  const auto time = std::ranges::find(choices, Role::time, &ColumnChoice::role);
  if (time != choices.end() && time->is_number()) {
    sample.has_header =
        std::ranges::count_if(rows.fields()[time->place_in(rows.fields())], is_digit) < 3;
    if (!sample.has_header) std::ranges::fill(sample.names, "");
  }
  return sample;
}

/// A row of a file, and what it would make of the table if it were the first.
struct FirstRow {
  std::uint64_t line = 0;
  TableSample sample;
};

FirstRow as_header(const RowReader& rows) {
  FirstRow first{rows.line(), {.names = {rows.fields().begin(), rows.fields().end()}}};
  if (numbers_its_columns(rows.fields())) std::ranges::fill(first.sample.names, "");
  return first;
}

bool could_head(const Row& names, const RowReader& data) {
  const std::size_t width = data.fields().size();
  const auto is_label = [](const std::string& name) {
    return name.ends_with(':') || name.ends_with('=');
  };
  return names.size() > 1 && names.size() + 1 >= width && names.size() <= width + 2 &&
         std::ranges::none_of(names, is_label);
}

/// The fields that the row would have between spaces, as it has if its commas are decimal marks.
std::size_t count_words(const RowReader& rows) {
  std::size_t words = 1;
  for (const std::string_view field : rows.fields()) words += std::ranges::count(field, ' ');
  return words;
}

/// Where no row has names that are known, the header is the row above the numbers, if it is about
/// as wide as they are.
FirstRow find_first_row(RowReader& rows, const FeedOptions& options) {
  FirstRow first = as_header(rows);
  std::optional<FirstRow> above;
  /// That of the latest row of numbers. A title may have one too, but not two that are as wide.
  std::size_t data_width = 0;
  char data_delimiter = 0;
  for (int row = 0; row < most_title_rows; ++row) {
    const std::size_t width = rows.fields().size();
    // Numbers between spaces, above a table with another delimiter, are its title.
    if (data_delimiter == ' ' && rows.delimiter() != ' ' && width > 2 &&
        count_words(rows) != data_width)
      data_width = 0;
    if (looks_like_data(rows.fields())) data_delimiter = rows.delimiter();
    if (auto named = names_at(rows, options)) {
      // Numbers above a vendor's rows are one of them, and damaged.
      const bool follows_data = !named->has_header && data_width > 0;
      return {follows_data ? first.line : rows.line(), std::move(*named)};
    }
    if (!looks_like_data(rows.fields()) || numbers_its_columns(rows.fields())) {
      above = as_header(rows);
    } else if (const std::size_t before = std::exchange(data_width, width); before == width) {
      break;
    } else if (above && could_head(above->sample.names, rows)) {
      first = std::move(*above);
      above.reset();
    } else if (before == 0) {
      first = {rows.line(), {.names = Row(width), .has_header = false}};
    }
    if (!rows.next()) break;
  }
  return first;
}

/// The rows from the reader's on, of any width.
void read_sample(RowReader& rows, TableSample& sample) {
  constexpr std::size_t most_fields = 40'000;
  constexpr std::size_t most_bytes = std::size_t{1} << 20;
  const Row header(rows.fields().begin(), rows.fields().end());
  rows.keep_delimiter();
  if (!sample.has_header) rows.put_back();
  std::size_t fields = 0;
  std::size_t bytes = 0;
  for (std::size_t row = 0;
       row < TableSample::most_rows && fields < most_fields && bytes < most_bytes; ++row) {
    try {
      sample.whole = !rows.next();
    } catch (const BadRow&) {
      continue;  // The main reader reports each fault when it gets there.
    } catch (const std::runtime_error&) {
      return;
    }
    if (sample.whole) return;
    if (sample.has_header && std::ranges::equal(rows.fields(), header)) continue;
    sample.rows.emplace_back(rows.fields().begin(), rows.fields().end());
    fields += std::max(rows.fields().size(), header.size());
    bytes += rows.lines().text().size();
  }
}

/// Where a column has no name in a header that is one short, if the rows show it.
std::optional<std::size_t> unnamed_column(const TableSample& sample, char delimiter) {
  const std::size_t width = sample.names.size() + 1;
  const auto most_rows = [&](const auto& holds) {
    const auto count = std::ranges::count_if(
        sample.rows, [&](const Row& row) { return row.size() == width && holds(row); });
    return count >= 2 && count * 10 >= std::ssize(sample.rows) * 8;
  };
  if (most_rows([](const Row& row) { return row.back().empty(); })) return width - 1;
  // The delimiter may part a stamp's date from its time.
  for (std::size_t column = 0; column + 1 < width; ++column) {
    const auto is_parted = [column](const Row& row) {
      return row[column].size() >= 8 && row[column].find(':') == std::string::npos &&
             row[column + 1].find(':') <= 2;
    };
    if ((delimiter == ' ' || names_time(sample.names[column])) && most_rows(is_parted))
      return column;
  }
  // R writes no name over its rows' names, which are their numbers or their stamps.
  const bool timed = std::ranges::any_of(sample.names, names_time);
  const auto is_row_name = [timed](const Row& row) {
    return timed ? row[0].size() <= 7 && std::ranges::all_of(row[0], is_digit)
                 : row[0].find(':') != std::string::npos;
  };
  if (!is_among(plain_name(sample.names[0]), "id index") && most_rows(is_row_name)) return 0;
  return {};
}

/// Makes the rows as wide as the names, and returns the least width that is usual.
std::size_t square_up(TableSample& sample, char delimiter) {
  if (const auto column = sample.has_header ? unnamed_column(sample, delimiter) : std::nullopt)
    sample.names.emplace(sample.names.begin() + static_cast<std::ptrdiff_t>(*column));
  const std::size_t width = sample.names.size();
  std::vector<std::size_t> counts(width + 1);
  for (const Row& row : sample.rows) ++counts[std::min(row.size(), width)];
  const auto usual = static_cast<std::size_t>(std::ranges::max_element(counts) - counts.begin());
  const std::size_t least = counts[usual] >= 2 ? usual : width;
  std::erase_if(sample.rows,
                [&](const Row& row) { return row.size() < least || row.size() > width; });
  for (Row& row : sample.rows) row.resize(width);
  return least;
}

/// A row may stop short only of columns that are ignored, or that a quote leaves empty.
bool may_stop_at(std::size_t width, const TableLayout& layout) {
  const bool has_quote = std::max(layout[Role::bid], layout[Role::ask]) < width;
  for (std::size_t index = 0; index < role_names.size(); ++index) {
    const auto role = static_cast<Role>(index);
    const bool of_trade = role == Role::price || role == Role::volume || role == Role::flags;
    if (layout.has(role) && layout[role] >= width && !(of_trade && has_quote)) return false;
  }
  return true;
}

/// Chinese platforms write their headers in GBK, which shows itself by giving names that are known.
void decode_names(Row& names) {
  if (std::ranges::all_of(names, is_printable_utf8)) return;
  Row decoded;
  try {
    for (const std::string& name : names) decoded.push_back(from_code_page(name, "GB18030"));
  } catch (const std::invalid_argument&) {
    return;
  }
  std::size_t newly_known = 0;
  for (std::size_t i = 0; i < names.size(); ++i)
    newly_known += decoded[i] != names[i] && !meanings_of(decoded[i]).empty() ? 1 : 0;
  if (newly_known >= 2) names = std::move(decoded);
}

void add_to_title(const RowReader& rows, std::string& title) {
  title += fmt::format("{}\n", fmt::join(rows.fields(), std::string(1, rows.delimiter())));
}

TableSample start_of_file(RowReader& rows, const Location& location, const FeedOptions& options) {
  if (auto named = names_at(rows, options);
      named && (named->has_header || rows.typed_table() == nullptr))
    return std::move(*named);
  if (rows.typed_table() != nullptr) return as_header(rows).sample;
  FirstRow first = find_first_row(SecondReader(location, options).rows(), options);
  while (rows.line() < first.line) {
    add_to_title(rows, first.sample.title);
    if (!rows.next()) break;
  }
  return std::move(first.sample);
}

/// `place` becomes that of the row that is taken as the first.
TableSample start_of_pipe(RowReader& rows, const FeedOptions& options, std::string& place) {
  TableSample first = as_header(rows).sample;
  std::string title;
  for (int row = 0; row < most_title_rows; ++row) {
    if (auto named = names_at(rows, options)) {
      place = rows.place();
      named->title = std::move(title);
      return std::move(*named);
    }
    add_to_title(rows, title);
    if (looks_like_data(rows.fields()) || !rows.next()) break;
  }
  return first;
}

}  // namespace

TableStart find_start(RowReader& rows, const Location& location, const FeedOptions& options) {
  std::string place = rows.place();
  TableSample sample = location.is_file() ? start_of_file(rows, location, options)
                                          : start_of_pipe(rows, options, place);
  TableStart start{.least_width = sample.names.size()};
  if (sample.has_header) start.header.assign(rows.fields().begin(), rows.fields().end());
  decode_names(sample.names);
  if (location.is_file()) {
    place = rows.place();
    read_sample(SecondReader(location, options, rows.line()).rows(), sample);
    start.least_width = square_up(sample, rows.delimiter());
  }
  try {
    start.layout = find_columns(sample, location.file_name(), options);
  } catch (const std::invalid_argument& error) {
    throw BadRow(fmt::format("{}: {}", place, error.what()));
  }
  if (!may_stop_at(start.least_width, start.layout)) start.least_width = sample.names.size();
  return start;
}

LookAhead look_ahead_in(const Location& location, const FeedOptions& options, const RowReader& from,
                        const std::vector<std::size_t>& columns) {
  if (!location.is_file() || from.is_json()) return {};
  const std::uint64_t header_line = from.line();
  return [=](std::uint64_t most, const std::function<bool(std::string_view)>& visit) {
    SecondReader second(location, options, header_line);
    RowReader& rows = second.rows();
    rows.keep_delimiter();
    const auto settles = [&](std::size_t column) {
      return column < rows.fields().size() && visit(rows.fields()[column]);
    };
    try {
      while (std::ranges::none_of(columns, settles) && most-- > 0 && rows.next()) {
      }
    } catch (const std::runtime_error&) {
      return;  // The main reader reports the fault when it gets there.
    }
  };
}

}  // namespace durcast::detail
