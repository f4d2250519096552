#include "formats/formats.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>
#include <feeds/wording.hpp>

#include "bytes/encoding.hpp"
#include "bytes/signatures.hpp"
#include "cells/typed_rows.hpp"
#include "columns/frame_source.hpp"
#include "decoding/stamp_column.hpp"
#include "finding/vendors.hpp"
#include "parquet/parquet_source.hpp"
#include "table/json_records.hpp"
#include "table/json_rows.hpp"
#include "table/table.hpp"
#include "text/row_reader.hpp"
#include "wire/block.hpp"

namespace durcast::detail {
namespace {

std::unique_ptr<Bytes> text_of(const Location& location, std::unique_ptr<Bytes> bytes,
                               ReadControl& control) {
  return with_name_in_errors(location.name, [&] {
    refuse_foreign_start(bytes->held());
    return as_utf8(std::move(bytes), control);
  });
}

LineReader lines_of(const Location& location, std::unique_ptr<Bytes> text,
                    const FeedOptions& options) {
  if (location.is_file()) text->never_wait();
  const bool records = holds_json_records(*text);
  if (!records && options.columns.empty())
    with_name_in_errors(location.name, [&] { refuse_json_log(text->held()); });
  LineReader lines(location.name, records ? json_records_in(std::move(text)) : std::move(text),
                   RowReader::max_line_length);
  if (records) lines.count_records();
  return lines;
}

/// Parquet needs random access, so a compressed file, an archive member or a pipe is first copied
/// to a temporary file. `bytes` is the input's content, not yet read.
Location as_bare_parquet(const Location& location, Bytes& bytes, ReadControl& control) {
  ReadControl uncounted;
  if (location.is_file() && location.entry.empty() &&
      is_parquet(open_bytes(location, uncounted, Unpack::no)->held()))
    return location;
  const std::uint64_t read_before = control.bytes_read;
  Location copy = spooled(location, bytes);
  copy.more_columns = location.more_columns;
  control.bytes_read = read_before;
  return copy;
}

/// The table's own column outranks a folder's key of that name.
std::unique_ptr<Rows> with_partition(std::unique_ptr<Rows> rows, const Location& location) {
  for (const auto& [key, value] : location.partition) {
    if (std::ranges::count(rows->names(), lower_case(key), lower_case) == 0)
      rows->add_constant(key, value);
  }
  return rows;
}

/// The rows of a frame, or of an uncompressed Parquet file.
std::unique_ptr<Rows> typed_rows(const Location& location, ReadControl& control) {
  const auto open = [location](ReadControl& counts) {
    return location.frame ? open_frame_columns(*location.frame, counts)
                          : open_parquet_columns(location, counts);
  };
  return with_partition(std::make_unique<TypedRows>(location.name, open, control), location);
}

std::unique_ptr<Rows> text_rows(LineReader lines, const Location& location, ReadControl& control) {
  if (auto rows = rows_in(lines, control)) return with_partition(std::move(rows), location);
  throw NoTicks(location.name + (lines.place().unit == "line"
                                     ? ": it is empty"
                                     : ": it has no records" + std::string(json_shape_advice)));
}

Scan scan_of(const Location& location, bool typed, const FeedOptions& options) {
  if (!location.is_file()) return {};
  return [location, typed, &options](const Rows::Visitor& visit) {
    ReadControl uncounted;
    uncounted.options = options;
    try {
      const auto rows = typed ? typed_rows(location, uncounted)
                              : text_rows(open_lines(location, uncounted), location, uncounted);
      while (rows->next() && visit(rows->place().number, rows->cells())) {
      }
    } catch (const std::runtime_error&) {
      return;  // The main reader reports the fault when it gets there.
    }
  };
}

/// Tests an input's format by the `format` option or, if that is empty, by the input's appearance.
struct IsFormat {
  bool operator()(std::string_view format, bool looks_so) const {
    return options.format.empty() ? looks_so : options.format == format;
  }
  const FeedOptions& options;
};

std::unique_ptr<EventReader> open_rows(std::unique_ptr<Rows> rows, const Location& location,
                                       ReadControl& control) {
  const FeedOptions& options = control.options;
  const IsFormat is{options};
  const bool free = options.columns.empty() && !rows->is_sparse();
  if (is("durations", options.columns.empty() && is_duration_series(*rows, options)))
    return open_duration_series(std::move(rows), control);
  if (is("databento-csv", free && vendor_of(rows->names(), "").format == "databento-csv"))
    return open_databento_csv(std::move(rows), control);
  if (options.format.empty() && std::ranges::count(rows->names(), "duration", lower_case) > 0) {
    control.note(rows->place().name +
                 ": it is read as ticks, and its column 'duration' is not used; `format=durations` "
                 "takes that column as the series");
  }
  Scan scan = scan_of(location, rows->lines() == nullptr, options);
  return open_table(std::move(rows), location, std::move(scan), control);
}

}  // namespace

void check_reading_options(const FeedOptions& options) {
  if (!options.format.empty() && std::ranges::count(input_format_names, options.format) == 0) {
    throw std::invalid_argument(fmt::format("unknown format {}; the choices are {}",
                                            in_quotes(options.format),
                                            fmt::join(input_format_names, ", ")));
  }
  if (!options.decimal.empty() && !is_among(options.decimal, "point comma 32nds"))
    throw std::invalid_argument("`decimal` is point, comma or 32nds");
  if (!options.blank_zeros.empty() && !is_among(options.blank_zeros, "prices sizes both none"))
    throw std::invalid_argument("`blank_zeros` is prices, sizes, both or none");
  if (!options.date.empty() && !parse_date(options.date)) {
    throw std::invalid_argument("`date`: " + in_quotes(options.date) +
                                " is not a date like 2024-01-31");
  }
  if (!options.encoding.empty()) check_encoding(options.encoding);
  parse_column_choices(options.columns);
  const StampColumn checked(options.time_format, {}, {});
}

LineReader open_lines(const Location& location, ReadControl& control) {
  return lines_of(location, text_of(location, open_bytes(location, control), control),
                  control.options);
}

std::unique_ptr<EventReader> open_reader(const Location& location, ReadControl& control) {
  if (location.frame) return open_rows(typed_rows(location, control), location, control);
  const IsFormat is{control.options};
  // Liquidation files have the columns of trades, but only repeat some of the trades.
  if (control.options.format.empty() &&
      lower_case(location.file_name()).find("_liquidations_") != std::string::npos) {
    throw NoTicks(
        location.name +
        ": by its name it holds liquidations, not trades; `format=table` reads it all the same");
  }
  auto bytes = open_bytes(location, control);
  const std::string_view start = bytes->held();
  if (is_parquet(start)) {
    const Location bare = as_bare_parquet(location, *bytes, control);
    return open_rows(typed_rows(bare, control), bare, control);
  }
  if (is("journal", start.starts_with(block_magic)))
    return open_journal(location, std::move(bytes), control);
  if (is("dbn", start.size() > 3 && start.starts_with("DBN") && start[3] < '\t'))
    return open_dbn(location, std::move(bytes), control);
  bytes = text_of(location, std::move(bytes), control);
  if (is("recording", is_recording(*bytes)))
    return open_recording(location, std::move(bytes), control);
  LineReader lines = lines_of(location, std::move(bytes), control.options);
  if (is("lobster", control.options.columns.empty() && is_lobster(lines, location)))
    return open_lobster(std::move(lines), location, control);
  return open_rows(text_rows(std::move(lines), location, control), location, control);
}

}  // namespace durcast::detail
