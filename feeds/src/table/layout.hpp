#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <durcast/feeds/feed.hpp>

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
  id,
  subsecond,
  total_volume,
  maker_side,
  flags
};
inline constexpr std::array<std::string_view, 19> role_names = {
    "time",      "date",         "symbol",         "suffix", "price",
    "volume",    "side",         "buyer_is_maker", "bid",    "ask",
    "venue",     "condition",    "correction",     "type",   "id",
    "subsecond", "total_volume", "maker_side",     "flags"};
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

  /// Whether it has a column that says who took liquidity.
  [[nodiscard]] bool has_sides() const {
    return has(Role::side) || has(Role::maker_side) || has(Role::buyer_is_maker) || signed_sizes ||
           has(Role::flags);
  }
  [[nodiscard]] bool holds_trades() const {
    return has(Role::price) || has(Role::volume) || has(Role::total_volume) || has(Role::side) ||
           !(has(Role::bid) || has(Role::ask));
  }
  /// Whether each row is a quote if there is a bid, and then a trade if it holds trades, whatever
  /// the other rows say. If not, or where a value is missing, only a RowDecoder reads it rightly.
  [[nodiscard]] bool has_plain_rows() const;
  /// A column's name in quotes, or its number.
  [[nodiscard]] std::string label(std::size_t column) const;
  /// As --columns names a column.
  [[nodiscard]] std::string choice(Role role, std::size_t column) const;

  std::string format = "table";
  /// The columns' names, from the header or, where there is none, from the vendor's documents.
  std::vector<std::string> names;
  bool has_header = true;
  std::array<std::size_t, role_names.size()> columns{};
  /// By role: why its column has it.
  std::array<std::string, role_names.size()> reasons;
  /// The zone of the stamps, and by default of the market, where the format fixes it.
  std::string zone;
  /// For --time-format and --date, unless those are given.
  std::string time_format;
  std::optional<std::chrono::local_days> date;
  /// What a 1 in the subsecond column stands for.
  Duration subsecond_unit = std::chrono::milliseconds{1};
  /// If not 0, the fraction of a second is a count of so many digits that has lost its first zeros.
  std::size_t unpadded_places = 0;
  /// The symbol, where no column has it.
  std::string symbol;
  /// What its side column writes besides the words that every table may use, in lower case.
  std::vector<std::pair<std::string, Side>> side_codes;
  /// What the user should be told of this reading. Warnings say that they are.
  std::vector<std::string> notes;

  bool consecutive_ids = false;
  /// The id column serves only to know a trade that comes twice, and the events get no id.
  bool ids_only_show_resends = false;
  bool drops_resends = false;
  bool one_symbol = false;
  /// Daily TAQ ends with a row that starts with END.
  bool has_trailer = false;
  /// The time column has been seen to hold the date too.
  bool whole_stamps = false;
  bool newest_first = false;
  /// A negative size is a sale.
  bool signed_sizes = false;
  /// A row with no size repeats the last price, and is no trade.
  bool sizeless_rows_repeat = false;
  /// The type column says whether the price is a trade's, a bid or an ask.
  bool quotes_by_type = false;
  /// The type column is known to mark trades, so rows of other types are not trades.
  bool marks_trades = false;
  /// A blank side of a quote has no orders, where otherwise it is unchanged.
  bool blank_side_is_empty = false;
  /// A price, a bid or an ask of 0 is as if it were missing.
  bool zero_is_blank = false;
  bool may_lack_trades = false;
};

/// One part of --columns: a role, and the name or number of its column, or nothing to ignore it.
struct ColumnChoice {
  Role role;
  std::string column;

  /// Its place among the names, or TableLayout::absent.
  [[nodiscard]] std::size_t place_in(std::span<const std::string_view> names) const;
  [[nodiscard]] bool is_number() const;
};
/// Throws std::invalid_argument.
std::vector<ColumnChoice> parse_column_choices(std::string_view text);

/// What `inspect` shows of a table that is read so. The caller adds its name.
InputInfo describe(const TableLayout& layout, const FeedOptions& options);

/// The dates in a file's name, as YYYYMMDD or YYYY-MM-DD with any separators.
std::vector<std::chrono::local_days> dates_in_name(const std::string& file_name);
/// The same, if there is only one.
std::optional<std::chrono::local_days> date_in_name(const std::string& file_name);
/// The names that a vendor's table without a header would have, if this could be its first row.
std::vector<std::string_view> vendor_header(std::span<const std::string_view> row,
                                            std::string_view format);
/// Adds what the vendor's documents say, if the names or the format show which vendor it is.
/// Throws std::invalid_argument.
void apply_vendor(TableLayout& layout, const std::string& file_name, const FeedOptions& options);

}  // namespace durcast::detail
