#include <algorithm>
#include <map>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "decoding/stamp_column.hpp"
#include "formats/databento.hpp"
#include "formats/formats.hpp"
#include "table/delimited_rows.hpp"
#include "text/name_table.hpp"

namespace durcast::detail {
namespace {

enum Column : std::uint8_t {
  stamp,
  action,
  side,
  price,
  size,
  instrument,
  publisher,
  flags,
  symbol,
  bid,
  ask,
  record_type,
  receipt,
  column_count
};
constexpr std::array<std::string_view, column_count> column_names = {
    "ts_event", "action", "side",      "price",     "size",  "instrument_id", "publisher_id",
    "flags",    "symbol", "bid_px_00", "ask_px_00", "rtype", "ts_recv"};
constexpr std::array<std::string_view, column_count> column_roles = {
    "time", "type", "side", "price", "volume", "", "venue", "", "symbol", "bid", "ask", "", ""};

class DatabentoCsv final : public RowEventReader {
 public:
  DatabentoCsv(std::unique_ptr<Rows> reader, ReadControl& control)
      : RowEventReader(std::move(reader), control),
        header_(rows().names()),
        events_(rows().place().name, control) {
    for (std::size_t column = 0; column < column_count; ++column) {
      places_.at(column) = static_cast<std::size_t>(
          std::ranges::find(header_, column_names.at(column), lower_case) - header_.begin());
      if (column > size || has(static_cast<Column>(column))) continue;
      rows().place().fail(
          fmt::format("there is no column {}, so it is not Databento's trades, tbbo, mbp or mbo",
                      column_names.at(column)));
    }
    if (auto* const text = dynamic_cast<DelimitedRows*>(&rows())) text->require_whole_rows();
    find_scale();
  }

  [[nodiscard]] InputInfo info() const override {
    InputInfo info{.name = rows().place().name,
                   .format = "Databento CSV",
                   .columns = header_,
                   .trades = true,
                   .prices = true,
                   .sizes = true,
                   .sides = true,
                   .quotes = has(bid),
                   .roles = std::vector<std::string>(header_.size())};
    for (std::size_t column = 0; column < column_count; ++column) {
      if (has(static_cast<Column>(column)))
        info.roles[places_.at(column)] = column_roles.at(column);
    }
    return info;
  }
  [[nodiscard]] Traits traits() const override { return events_.traits(rows().place().unit); }

 private:
  [[nodiscard]] bool has(Column column) const { return places_[column] < header_.size(); }
  [[nodiscard]] Cell cell(Column column) const {
    return has(column) ? cells_[places_[column]] : Cell{};
  }

  [[noreturn]] void refuse(Column column, std::string_view cause) const {
    throw std::invalid_argument(
        fmt::format("{} {} {}", column_names[column], in_quotes(cell(column).label()), cause));
  }

  template <class T>
  [[nodiscard]] std::optional<T> try_whole(Column column) const {
    const auto number = cell(column).whole_number();
    const bool fits = number && *number >= std::numeric_limits<T>::min() &&
                      *number <= std::numeric_limits<T>::max();
    return fits ? std::optional(static_cast<T>(*number)) : std::nullopt;
  }
  template <class T>
  [[nodiscard]] T whole(Column column) const {
    const auto number = try_whole<T>(column);
    if (!number && !cell(column).is_blank()) refuse(column, "is not a whole number in range");
    return number.value_or(0);
  }

  /// Raw prices are integer billionths. Exported prices are floats or have a decimal point, though
  /// a spreadsheet drops the point from a round price.
  static bool is_exported(const Cell& value) {
    return value.is_float() || value.scale > 0 ||
           value.text.find_first_of(".eE") != std::string_view::npos;
  }
  void find_scale() {
    constexpr std::uint64_t most_rows = 1000;
    rows().preview([this](std::uint64_t number, std::span<const Cell> cells) {
      cells_ = cells;
      for (const Column column : {price, bid, ask}) {
        if (!cell(column).is_blank() && is_exported(cell(column))) exported_ = true;
      }
      return !exported_ && number < most_rows;
    });
  }

  std::int64_t price_in(Column column) {
    const Cell value = cell(column);
    const auto raw = try_whole<std::int64_t>(column);
    if (value.is_blank() || raw == DatabentoRecord::undefined_price)
      return DatabentoRecord::undefined_price;
    if (!exported_ && raw != 0) exported_ = is_exported(value);
    if (!exported_.value_or(false)) {
      if (raw != 0 && is_exported(value))
        throw AmbiguousInput(
            "its first prices were whole, and so were read as billionths, but this one is a "
            "decimal");
      return whole<std::int64_t>(column);
    }
    Int128 billionths = 0;
    if (const DecimalFault fault = value.billionths(billionths); fault != DecimalFault::none)
      refuse(column, describe(fault));
    return static_cast<std::int64_t>(std::clamp<Int128>(billionths, -price_limit, price_limit));
  }

  [[nodiscard]] char letter(Column column, std::string_view allowed) const {
    const std::string_view text = cell(column).text;
    if (text.size() != 1 || allowed.find(text) == std::string_view::npos)
      refuse(column, fmt::format("is not one of {}", allowed));
    return text.front();
  }

  Symbol symbol_at(Time time) {
    if (!cell(symbol).label(room_).empty()) return symbols_[cell(symbol).label(room_)];
    // A data frame may have put a name in the id's place.
    const auto id = try_whole<std::uint32_t>(instrument);
    if (!id) return symbols_[cell(instrument).label(room_)];
    const Time received = cell(receipt).is_blank() ? time : receipts_.read(cell(receipt), {});
    const auto [known, is_new] =
        unnamed_.try_emplace({*id, std::chrono::floor<std::chrono::days>(received)});
    return is_new ? known->second = unnamed_instrument(*id, received) : known->second;
  }

  void decode(std::vector<Event>& events) override {
    cells_ = rows().cells();
    if (cell(stamp).is_blank() || cell(stamp).text == "18446744073709551615" ||
        cell(stamp).count == UINT64_MAX) {
      control().leave_out("with no event time");
      return;
    }
    const Time time = stamps_.read(cell(stamp), {});
    const DatabentoRecord record{.symbol = symbol_at(time),
                                 .type = try_whole<std::uint8_t>(record_type).value_or(0),
                                 .instrument = try_whole<std::uint32_t>(instrument).value_or(0),
                                 .publisher = whole<std::uint16_t>(publisher),
                                 .time = time,
                                 .action = letter(action, "ACMRTFN"),
                                 .side = letter(side, "ABN"),
                                 .flags = whole<std::uint8_t>(flags),
                                 .price = price_in(price),
                                 .size = whole<std::uint32_t>(size),
                                 .has_book = has(bid),
                                 .bid = price_in(bid),
                                 .ask = price_in(ask)};
    events_.append(record, events);
  }

  std::vector<std::string> header_;
  DatabentoEvents events_;
  std::array<std::size_t, column_count> places_{};
  std::span<const Cell> cells_;
  std::string room_;
  NameTable<Symbol> symbols_;
  std::map<std::pair<std::uint32_t, std::chrono::sys_days>, Symbol> unnamed_;
  StampColumn stamps_{"", {}, {}};
  StampColumn receipts_{"", {}, {}};
  /// Whether prices are decimals and not raw billionths. Empty until a price has shown which.
  std::optional<bool> exported_;
};

}  // namespace

std::unique_ptr<EventReader> open_databento_csv(std::unique_ptr<Rows> rows, ReadControl& control) {
  return std::make_unique<DatabentoCsv>(std::move(rows), control);
}

}  // namespace durcast::detail
