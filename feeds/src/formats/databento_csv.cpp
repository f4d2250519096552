#include <algorithm>
#include <charconv>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "formats/databento.hpp"
#include "formats/formats.hpp"
#include "table/stamp_column.hpp"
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
  column_count
};
constexpr std::array<std::string_view, column_count> column_names = {
    "ts_event",     "action", "side",   "price",     "size",      "instrument_id",
    "publisher_id", "flags",  "symbol", "bid_px_00", "ask_px_00", "rtype"};
constexpr std::array<std::string_view, column_count> column_roles = {
    "time", "type", "side", "price", "volume", "", "venue", "", "symbol", "bid", "ask", ""};

class DatabentoCsv final : public RowEventReader {
 public:
  DatabentoCsv(RowReader reader, ReadControl& control)
      : RowEventReader(std::move(reader), control),
        header_(rows().fields().begin(), rows().fields().end()),
        events_(rows().name(), control) {
    for (std::size_t column = 0; column < column_count; ++column) {
      places_.at(column) = static_cast<std::size_t>(
          std::ranges::find(header_, column_names.at(column), lower_case) - header_.begin());
      if (column > size || has(static_cast<Column>(column))) continue;
      rows().fail(
          fmt::format("there is no column {}, so it is not Databento's trades, tbbo, mbp or mbo",
                      column_names.at(column)));
    }
  }

  [[nodiscard]] InputInfo info() const override {
    InputInfo info{.name = rows().name(),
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
  [[nodiscard]] Traits traits() const override {
    return {.venues = true, .by_receipt = true, .mixes_venues = events_.mixes_venues()};
  }

 private:
  [[nodiscard]] bool has(Column column) const { return places_[column] < header_.size(); }
  [[nodiscard]] std::string_view field(Column column) const {
    return has(column) ? rows().fields()[places_[column]] : "";
  }

  [[noreturn]] void refuse(Column column, std::string_view cause) const {
    throw std::invalid_argument(
        fmt::format("{} {} {}", column_names[column], in_quotes(field(column)), cause));
  }

  template <class T>
  [[nodiscard]] T whole(Column column, T if_empty) const {
    const std::string_view text = field(column);
    if (text.empty()) return if_empty;
    T value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc{} || end != text.data() + text.size())
      refuse(column, "is not a whole number in range");
    return value;
  }

  /// Zero where a data frame has put a name in its place.
  template <class T>
  [[nodiscard]] T code(Column column) const {
    const std::string_view text = field(column);
    T value = 0;
    std::from_chars(text.data(), text.data() + text.size(), value);
    return value;
  }

  /// Prices are billionths unless they were exported as decimals. The first shows which.
  std::int64_t price_in(Column column) {
    const std::string_view text = field(column);
    if (text.empty() || text == "9223372036854775807") return DatabentoRecord::undefined_price;
    if (!decimals_ && text != "0") decimals_ = text.find_first_of(".eE") != std::string_view::npos;
    if (!decimals_.value_or(false)) return whole<std::int64_t>(column, 0);
    Price value;
    if (const DecimalFault fault = parse_price(text, value); fault != DecimalFault::none)
      refuse(column, describe(fault));
    return value.billionths;
  }

  [[nodiscard]] char letter(Column column, std::string_view allowed) const {
    if (field(column).size() != 1 || allowed.find(field(column)) == std::string_view::npos)
      refuse(column, fmt::format("is not one of {}", allowed));
    return field(column).front();
  }

  void decode(std::vector<Event>& events) override {
    rows().expect_fields(header_.size());
    if (field(stamp).empty() || field(stamp) == "18446744073709551615") {
      control().leave_out("with no event time");
      return;
    }
    const DatabentoRecord record{
        .symbol = symbols_[field(field(symbol).empty() ? instrument : symbol)],
        .type = code<std::uint8_t>(record_type),
        .instrument = code<std::uint32_t>(instrument),
        .publisher = whole<std::uint16_t>(publisher, 0),
        .time = stamps_.read(field(stamp), {}),
        .action = letter(action, "ACMRTFN"),
        .side = letter(side, "ABN"),
        .flags = whole<std::uint8_t>(flags, 0),
        .price = price_in(price),
        .size = whole<std::uint32_t>(size, 0),
        .has_book = has(bid),
        .bid = price_in(bid),
        .ask = price_in(ask)};
    events_.append(record, events);
  }

  std::vector<std::string> header_;
  DatabentoEvents events_;
  std::array<std::size_t, column_count> places_{};
  NameTable<Symbol> symbols_;
  StampColumn stamps_{"", {}, {}};
  std::optional<bool> decimals_;
};

}  // namespace

bool is_databento_csv(const RowReader& rows) {
  const auto has = [&](std::string_view name) {
    return std::ranges::count(rows.fields(), name, lower_case) > 0;
  };
  return has("ts_event") && (has("rtype") || has("action"));
}

std::unique_ptr<EventReader> open_databento_csv(RowReader rows, ReadControl& control) {
  return std::make_unique<DatabentoCsv>(std::move(rows), control);
}

}  // namespace durcast::detail
