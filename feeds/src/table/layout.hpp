#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "text/row_reader.hpp"
#include "text/stamp.hpp"

namespace durcast::detail {

/// What a table's column holds.
enum class Role : std::uint8_t {
  time,
  date,
  symbol,
  suffix,
  price,
  volume,
  side,
  buyer_is_maker,
  bid,
  ask,
  venue,
  condition,
  correction,
  type,
  id
};
inline constexpr std::array<std::string_view, 15> role_names = {
    "time", "date", "symbol", "suffix",    "price",      "volume", "side", "buyer_is_maker",
    "bid",  "ask",  "venue",  "condition", "correction", "type",   "id"};
constexpr std::string_view name_of(Role role) {
  return role_names.at(static_cast<std::size_t>(role));
}

/// How to read one table.
struct TableLayout {
  static constexpr std::size_t absent = ~std::size_t{0};

  TableLayout() { columns.fill(absent); }
  [[nodiscard]] std::size_t& operator[](Role role) {
    return columns[static_cast<std::size_t>(role)];
  }
  [[nodiscard]] std::size_t operator[](Role role) const {
    return columns[static_cast<std::size_t>(role)];
  }
  [[nodiscard]] bool has(Role role) const { return (*this)[role] != absent; }

  std::string format = "table";
  /// The columns' names, from the header or, where there is none, from the vendor's documents.
  std::vector<std::string> names;
  bool has_header = true;
  std::array<std::size_t, role_names.size()> columns{};
  /// The zone of the stamps, and by default of the market, where the format fixes it.
  std::string zone;
  /// For --time-format and --date, unless those are given.
  std::string time_format;
  std::optional<std::chrono::local_days> date;
  /// The symbol, where no column has it.
  std::string symbol;
  bool consecutive_ids = false;
  bool one_symbol = false;
  /// Daily TAQ ends with a row that starts with END.
  bool has_trailer = false;
};

/// One part of --columns: a role, and the name or number of its column, or nothing to ignore it.
struct ColumnChoice {
  Role role;
  std::string column;
};
/// Throws std::invalid_argument.
std::vector<ColumnChoice> parse_column_choices(std::string_view text);

/// In lower case, and without spaces, punctuation or a unit in brackets.
std::string plain_name(std::string_view name);
bool could_be_header(std::span<const std::string_view> fields,
                     std::span<const ColumnChoice> choices);
/// Gives each name its role. Throws std::invalid_argument where that is unclear.
TableLayout roles_of(std::span<const std::string_view> names,
                     std::span<const ColumnChoice> choices);
/// The same, but it also throws unless the roles make a whole tick.
TableLayout layout_of(std::span<const std::string_view> names,
                      std::span<const ColumnChoice> choices);

/// The names that a vendor's table without a header would have, if this could be its first row.
std::vector<std::string_view> vendor_header(std::span<const std::string_view> row,
                                            std::string_view format);
/// Adds what the vendor's documents say, if the names or the format show which vendor it is.
/// Throws std::invalid_argument.
void apply_vendor(TableLayout& layout, const std::string& file_name, const FeedOptions& options);

/// Moves to the header, or to the first row if there is none. Throws BadRow.
TableLayout find_layout(RowReader& rows, const std::string& file_name, const FeedOptions& options);

}  // namespace durcast::detail
