#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <durcast/feeds/feed.hpp>

#include "decoding/words.hpp"
#include "events/event_reader.hpp"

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
  flags,
  contract
};
inline constexpr std::array<std::string_view, 20> role_names = {
    "time",      "date",         "symbol",         "suffix", "price",
    "volume",    "side",         "buyer_is_maker", "bid",    "ask",
    "venue",     "condition",    "correction",     "type",   "id",
    "subsecond", "total_volume", "maker_side",     "flags",  "contract"};
constexpr std::string_view name_of(Role role) {
  return role_names.at(static_cast<std::size_t>(role));
}

inline constexpr std::size_t no_column = ~std::size_t{0};

/// The column of each role.
struct Roles {
  Roles() { columns.fill(no_column); }
  [[nodiscard]] std::size_t& operator[](Role role) {
    return columns[static_cast<std::size_t>(role)];
  }
  [[nodiscard]] std::size_t operator[](Role role) const {
    return columns[static_cast<std::size_t>(role)];
  }
  [[nodiscard]] bool has(Role role) const { return (*this)[role] != no_column; }
  [[nodiscard]] bool uses(std::size_t column) const {
    return std::ranges::find(columns, column) != columns.end();
  }
  [[nodiscard]] bool has_trade_values() const {
    return has(Role::price) || has(Role::volume) || has(Role::total_volume) || has(Role::side);
  }
  [[nodiscard]] bool holds_trades() const {
    return has_trade_values() || !(has(Role::bid) || has(Role::ask));
  }
  /// The one of side, maker_side and buyer_is_maker that says who took liquidity, if any does.
  [[nodiscard]] Role side_role() const {
    return has(Role::buyer_is_maker) ? Role::buyer_is_maker
           : has(Role::side)         ? Role::side
                                     : Role::maker_side;
  }
  friend bool operator==(const Roles&, const Roles&) = default;

  std::array<std::size_t, role_names.size()> columns{};
};

/// What one row of a table stands for.
enum class RowKind : std::uint8_t {
  trade,
  quote,
  /// The prevailing quote and then a trade. Either may be blank.
  quote_and_trade,
  /// One price, which its type shows to be a trade's, a bid or an ask.
  typed,
  /// The market's state, with any quote. It shows a trade only if the day's total has risen.
  snapshot
};

/// How a table writes its stamps.
struct StampForm {
  /// For --time-format and --date, unless those are given.
  std::string format;
  std::optional<std::chrono::local_days> date;
  /// The zone that the table declares for its timestamps. It overrides --tz.
  std::string zone;
  /// The time column has the date too.
  bool are_dated = false;
  /// What a 1 in the subsecond column stands for.
  Duration subsecond_unit = std::chrono::milliseconds{1};
  /// If not 0, the fraction of a second is an integer of this many digits that was written without
  /// its leading zeros.
  std::size_t unpadded_places = 0;
};

/// How to read one table.
struct Reading {
  /// A column's name in quotes, or its number.
  [[nodiscard]] std::string label(std::size_t column) const;
  /// The --columns entry, ROLE=NAME or ROLE=NUMBER, that gives `column` this role.
  [[nodiscard]] std::string choice(Role role, std::size_t column) const;

  std::string format;
  /// From the header or, where there is none, from the vendor's documents.
  std::vector<std::string> names;
  bool has_header = true;
  Roles roles;
  /// By role: the reason why its column was chosen.
  std::array<std::string, role_names.size()> reasons;
  std::string runner_up;
  std::vector<Note> notes;

  RowKind kind = RowKind::trade;
  StampForm stamps;
  /// The default of --tz.
  std::string market_zone;
  /// The symbol, where no column has it.
  std::string symbol;
  SideCodes side_codes;
  Ids ids = Ids::none;

  /// Each row names its fields, as in JSON. A row with no tick fields is skipped.
  bool sparse = false;
  bool one_symbol = false;
  bool newest_first = false;
  /// A negative size is a sale.
  bool signed_sizes = false;
  /// A price, a bid or an ask of 0 is as if it were missing.
  bool blank_zero_prices = false;
  /// A row with no size repeats the last price, and is no trade.
  bool blank_zero_sizes = false;
  /// A blank side of a quote has no orders, where otherwise it is unchanged.
  bool blank_side_is_empty = false;
  /// Some rows are known to name their symbol, so one that does not is damaged.
  bool names_symbols = false;
  /// The type column is known to mark trades, so rows of other types are not trades.
  bool marks_trades = false;
  bool may_lack_trades = false;
};

/// One part of --columns: a role, and the name or number of its column, or nothing to ignore it.
struct ColumnChoice {
  Role role;
  std::string column;
  /// The role was written as signed_volume.
  bool is_signed = false;

  /// The chosen column's index in `names`, or `no_column`.
  [[nodiscard]] std::size_t place_in(std::span<const std::string> names) const;
  [[nodiscard]] bool is_number() const;
};
/// Throws std::invalid_argument.
std::vector<ColumnChoice> parse_column_choices(std::string_view text);

/// The options that force this reading, whatever the table's first rows show. They also clear the
/// roles that `instead_of` has and `reading` lacks.
std::vector<Setting> pinning_options(const Reading& reading, const FeedOptions& options,
                                     const Roles& instead_of = {});
/// The column of each of these covariates, or `no_column`.
std::vector<std::size_t> covariate_columns(std::span<const std::string> covariates,
                                           std::span<const std::string> names);
/// The covariates that have a column among `names`.
std::vector<std::string> covariates_among(std::span<const std::string> covariates,
                                          std::span<const std::string> names);
/// What `inspect` shows for a table with this reading. The caller adds the input's name.
InputInfo describe(const Reading& reading, const FeedOptions& options);

}  // namespace durcast::detail
