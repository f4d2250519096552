#pragma once

#include <span>

#include "decoding/reading.hpp"

namespace durcast::detail {

/// The conventions of one vendor's table that the table itself does not state.
struct Vendor {
  enum class SymbolIn : std::uint8_t { table, start_of_file_name, currency_pair_in_file_name };

  /// The name for --format, and the title that `inspect` shows, where {} is "trades" or "quotes".
  std::string_view format = "table";
  std::string_view title;
  /// The plain names that a table must all have to be this vendor's.
  std::string_view signature;
  /// For files with no header: the shape of a row, with one letter per field, and the column names.
  /// b is a boolean, e a count of milliseconds or finer since 1970, n any number, h and t the
  /// stamps of HistData and TrueFX, and s anything else.
  std::string_view shape;
  std::string_view header;
  /// Why such a table holds no ticks, if it does not.
  std::string_view refusal;

  /// The default of --tz.
  std::string_view market_zone;
  /// A zone that is part of how the stamps are written, whatever market they are of.
  std::string_view stamp_zone;
  std::string_view time_format;
  /// Its stamps are times of day, on the date in the file's name.
  bool dated_by_name = false;
  /// The first field of a last row that holds no tick.
  std::string_view last_row;
  SymbolIn symbol_in = SymbolIn::table;
  /// The plain names of its running total and of its id.
  std::string_view total_name;
  std::string_view id_name;
  Ids ids = Ids::none;
  /// Its sides are the taker's, with A for a sale.
  bool has_ask_side = false;
  /// Copied to the Reading fields of the same names.
  bool one_symbol = false;
  bool blank_side_is_empty = false;
};

/// The vendor that --format names, or else the first whose whole signature the names have.
const Vendor& vendor_of(std::span<const std::string> names, std::string_view format);
/// The names that a vendor's table without a header would have, if this could be its first row.
std::vector<std::string_view> vendor_header(std::span<const std::string_view> row,
                                            std::string_view format);
/// Adds what the vendor's documents say.
void apply_vendor(const Vendor& vendor, const std::string& file_name, Reading& reading);

/// The dates in a file's name, as YYYYMMDD or YYYY-MM-DD with any separators.
std::vector<std::chrono::local_days> dates_in_name(const std::string& file_name);

}  // namespace durcast::detail
