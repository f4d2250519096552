#include "formats/formats.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "bytes/encoding.hpp"
#include "parquet/parquet_source.hpp"
#include "table/json_layouts.hpp"
#include "table/json_records.hpp"
#include "table/layout.hpp"
#include "table/stamp_column.hpp"
#include "wire/block.hpp"

namespace durcast::detail {
namespace {

constexpr std::pair<std::string_view, std::string_view> foreign_magics[] = {
    {"7z\xbc\xaf", "it is a 7-Zip archive; unpack it"},
    {zip_magic, "it is a zip archive inside another; unpack the outer one"},

    {"\xd0\xcf\x11\xe0", workbook_advice},
    {"ARROW1", "it is an Arrow or Feather file; save it as Parquet"},
    {"DURCASTF", "it holds durcast's forecasts, not ticks"}};

std::unique_ptr<Bytes> text_of(const Location& location, std::unique_ptr<Bytes> bytes,
                               const ReadControl& control) {
  try {
    for (const auto& [magic, advice] : foreign_magics) {
      if (bytes->held().starts_with(magic)) throw std::runtime_error(std::string(advice));
    }
    if (is_tar(bytes->held())) {
      throw std::runtime_error(
          "it is a tar archive on a pipe or inside another; name its file, or unpack it");
    }
    bytes = as_utf8(std::move(bytes), control.options.encoding);
    const std::string_view start = bytes->held();
    if (start.substr(0, start.find_first_of("\r\n")).find('\0') == std::string_view::npos)
      return bytes;
    throw std::runtime_error("it is not text, or any format that durcast reads");
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", location.name, error.what()));
  }
}

RowReader rows_of(const Location& location, std::unique_ptr<Bytes> text) {
  const bool records = holds_json_records(*text, location.is_file());
  RowReader rows(location.name, records ? json_records_in(std::move(text)) : std::move(text));
  if (records) rows.lines().count_records();
  if (!rows.next())
    throw NoTicks(location.name + (records ? ": it has no records" + std::string(json_shape_advice)
                                           : ": it is empty"));
  return rows;
}

/// Whether an input has a format: as the options say, or else as it looks.
struct IsFormat {
  bool operator()(std::string_view format, bool looks_so) const {
    return options.format.empty() ? looks_so : options.format == format;
  }
  const FeedOptions& options;
};

}  // namespace

void check_reading_options(const FeedOptions& options) {
  if (!options.format.empty() && std::ranges::count(input_format_names, options.format) == 0) {
    throw std::invalid_argument(fmt::format("unknown format {}; the choices are {}",
                                            in_quotes(options.format),
                                            fmt::join(input_format_names, ", ")));
  }
  if (!options.decimal.empty() && options.decimal != "point" && options.decimal != "comma") {
    throw std::invalid_argument("--decimal is point or comma");
  }
  if (!options.date.empty() && !parse_date(options.date)) {
    throw std::invalid_argument("--date: " + in_quotes(options.date) +
                                " is not a date like 2024-01-31");
  }
  if (!options.encoding.empty()) check_encoding(options.encoding);
  parse_column_choices(options.columns);
  const StampColumn checked(options.time_format, {}, {});
}

RowReader open_rows(const Location& location, ReadControl& control) {
  if (location.frame) return open_typed_rows(location, control);
  auto bytes = open_bytes(location, control);
  if (is_parquet(bytes->held()))
    return open_typed_rows(as_bare_parquet(location, *bytes, control), control);
  return rows_of(location, text_of(location, std::move(bytes), control));
}

SecondReader::SecondReader(const Location& location, const FeedOptions& options, std::uint64_t line)
    : rows_(open_rows(location, control_.with(options))) {
  while (rows_.line() < line && rows_.next()) {
  }
}

std::unique_ptr<EventReader> open_reader(const Location& location, ReadControl& control) {
  if (location.frame) return open_typed_table(location, control);
  const IsFormat is{control.options};
  // They have the columns of trades, and repeat some of them.
  if (control.options.format.empty() &&
      lower_case(location.file_name()).find("_liquidations_") != std::string::npos) {
    throw NoTicks(
        location.name +
        ": by its name it holds liquidations, not trades; --format table reads it all the same");
  }
  auto bytes = open_bytes(location, control);
  const std::string_view start = bytes->held();
  if (is_parquet(start))
    return open_typed_table(as_bare_parquet(location, *bytes, control), control);
  if (is("journal", start.starts_with(block_magic)))
    return open_journal(location, std::move(bytes), control);
  if (is("dbn", start.size() > 3 && start.starts_with("DBN") && start[3] < '\t'))
    return open_dbn(location, std::move(bytes), control);
  bytes = text_of(location, std::move(bytes), control);
  if (is("recording", is_recording(*bytes)))
    return open_recording(location, std::move(bytes), control);
  return open_row_format(rows_of(location, std::move(bytes)), location, control);
}

std::unique_ptr<EventReader> open_row_format(RowReader rows, const Location& location,
                                             ReadControl& control) {
  const FeedOptions& options = control.options;
  const IsFormat is{options};
  if (rows.is_json()) return open_table(std::move(rows), location, control);
  const bool free = options.columns.empty();
  if (is("durations", free && is_duration_series(rows)))
    return open_duration_series(std::move(rows));
  if (is("databento-csv", free && is_databento_csv(rows)))
    return open_databento_csv(std::move(rows), control);
  if (is("lobster", free && is_lobster(rows, location)))
    return open_lobster(std::move(rows), location, control);
  return open_table(std::move(rows), location, control);
}

}  // namespace durcast::detail
