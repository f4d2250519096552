#include <algorithm>
#include <charconv>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "bytes/encoding.hpp"
#include "formats/formats.hpp"
#include "table/json_layouts.hpp"
#include "table/layout.hpp"
#include "table/plain_rows.hpp"
#include "table/stamp_column.hpp"
#include "table/typed_layout.hpp"
#include "text/name_table.hpp"

namespace durcast::detail {
namespace {

bool is_missing_word(std::string_view text) {
  static constexpr std::string_view words[] = {"na", "nan", "n/a", "#n/a", "null", "none"};
  return text.size() <= 4 && std::ranges::count(words, lower_case(text)) > 0;
}

inline bool is_missing(std::string_view text) {
  return text.empty() || (!is_digit(text.front()) && is_missing_word(text));
}

Side parse_side(std::string_view text) {
  if (text == "buy") return Side::buy;
  if (text == "sell") return Side::sell;
  const std::string word = lower_case(text);
  if (word == "buy" || word == "b" || word == "1" || word == "+1" || word == "1.0")
    return Side::buy;
  if (word == "sell" || word == "s" || word == "-1" || word == "-1.0") return Side::sell;
  if (is_missing(text) || word == "unknown") return Side::unknown;
  throw std::invalid_argument(fmt::format(
      "side {} is none of buy, sell, B, S, 1, -1 or empty; --columns side= ignores the column",
      in_quotes(text)));
}

Side side_against_maker(std::string_view buyer_is_maker) {
  const std::string word = lower_case(buyer_is_maker);
  if (word == "true" || word == "1") return Side::sell;
  if (word == "false" || word == "0") return Side::buy;
  throw std::invalid_argument(
      fmt::format("is_buyer_maker {} is not true or false", in_quotes(buyer_is_maker)));
}

/// Builds an event in place, since copying a whole new one stalls the processor.
Event& add(std::vector<Event>& events, EventKind kind, Symbol symbol, Time time) {
  Event& event = events.emplace_back();
  event.time = time;
  event.symbol = symbol;
  event.kind = kind;
  return event;
}

/// Opens the file again, and shows these columns of the rows from this line on.
LookAhead look_ahead_in(const Location& location, const FeedOptions& options, const RowReader& from,
                        const std::vector<std::size_t>& columns) {
  if (!location.is_file() || from.is_json()) return {};
  const std::uint64_t header_line = from.line();
  return [=](std::uint64_t most, const std::function<bool(std::string_view)>& visit) {
    ReadControl control;
    control.options = options;
    RowReader rows = open_rows(location, control);
    while (rows.line() < header_line && rows.next()) {
    }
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

bool holds_trades(const TableLayout& layout) {
  return layout.has(Role::price) || layout.has(Role::volume) || layout.has(Role::side) ||
         !layout.has(Role::bid);
}

void add_kinds(InputInfo& info, const TableLayout& layout) {
  info.trades |= holds_trades(layout);
  info.prices |= layout.has(Role::price);
  info.sizes |= layout.has(Role::volume);
  info.sides |= layout.has(Role::side) || layout.has(Role::buyer_is_maker);
  info.quotes |= layout.has(Role::bid);
}

std::string no_json_tick(const RowReader& rows) {
  return rows.name() +
         ": it is JSON, but has no trades or quotes; --columns gives keys their roles, as in "
         "--columns time=at,price=rate";
}

/// JSON Lines have no header, so a file's first lines say what it holds. On a pipe or a socket, any
/// trade may yet come.
InputInfo kinds_in_json(const RowReader& first, const Location& location,
                        const FeedOptions& options) {
  constexpr int most_lines = 20'000;
  InputInfo kinds;
  JsonLayouts layouts(options);
  std::string fault = no_json_tick(first);
  const auto see = [&](const RowReader& rows) {
    try {
      if (const TableLayout* const layout = layouts.of(rows.keys())) add_kinds(kinds, *layout);
    } catch (const std::invalid_argument& error) {
      fault = fmt::format("{}: {}", rows.place(), error.what());
    }
  };
  see(first);
  if (!location.is_file()) {
    if (!kinds.trades) kinds.trades = kinds.prices = kinds.sizes = kinds.sides = true;
    return kinds;
  }
  ReadControl control;
  control.options = options;
  RowReader rows = open_rows(location, control);
  for (int line = 0; line < most_lines && !(kinds.trades && kinds.quotes); ++line) {
    try {
      if (!rows.next()) break;
      see(rows);
    } catch (const std::runtime_error& error) {
      fault = error.what();
    }
  }
  if (!kinds.trades && !kinds.quotes) throw std::runtime_error(fault);
  return kinds;
}

/// A table of trades, quotes or both, as delimited text or as JSON Lines.
class Table final : public RowEventReader {
 public:
  Table(RowReader reader, TableLayout layout, const Location& location, ReadControl& control)
      : RowEventReader(std::move(reader), control),
        layout_(std::move(layout)),
        options_(control.options),
        numbers_(
            has_typed_numbers(rows(), layout_) || (rows().is_json() && options_.decimal.empty())
                ? "point"
                : options_.decimal,
            rows().delimiter(),
            look_ahead_in(location, options_, rows(),
                          {layout_[Role::price], layout_[Role::volume], layout_[Role::bid],
                           layout_[Role::ask]})),
        stamps_(
            options_.time_format.empty() ? layout_.time_format : options_.time_format,
            options_.date.empty() ? layout_.date : parse_date(options_.date),
            look_ahead_in(location, options_, rows(), {layout_[Role::date], layout_[Role::time]})) {
    use_layout(layout_);
    if (rows().is_json()) {
      kinds_ = kinds_in_json(rows(), location, options_);
      json_ = std::make_unique<JsonLayouts>(options_);
    } else {
      add_kinds(kinds_, layout_);
    }
    if (rows().typed_table() != nullptr) choose_typed_columns(rows(), layout_, options_);
    if (!layout_.has_header) rows().put_back();
    if (!layout_.zone.empty()) stamps_.use_zone(Zone(layout_.zone), options_.sort);
    if (is_printable_utf8(layout_.symbol))
      symbol_ = Symbol(layout_.symbol.substr(0, Symbol::max_length));
    if (rows_may_be_plain()) plain_.emplace(layout_, trades_, symbol_, words());
  }

  [[nodiscard]] InputInfo info() const override {
    InputInfo info{.name = rows().name(),
                   .format = layout_.format,
                   .zone = layout_.zone,
                   .columns = layout_.names,
                   .trades = kinds_.trades,
                   .prices = kinds_.prices,
                   .sizes = kinds_.sizes,
                   .sides = kinds_.sides,
                   .quotes = kinds_.quotes,
                   .roles = std::vector<std::string>(layout_.names.size())};
    for (std::size_t role = 0; role < role_names.size(); ++role) {
      if (layout_.has(static_cast<Role>(role)))
        info.roles[layout_.columns.at(role)] = role_names.at(role);
    }
    return info;
  }

  [[nodiscard]] Traits traits() const override {
    return {.may_group_symbols = layout_.has(Role::symbol) && !layout_.one_symbol,
            .consecutive_ids = layout_.consecutive_ids,
            .venues = !kinds_.trades && layout_.has(Role::venue),
            .unit = rows().lines().unit()};
  }

  void use_zone(const Zone& zone) override {
    if (layout_.zone.empty()) stamps_.use_zone(zone, options_.sort);
  }

 private:
  [[nodiscard]] bool has(Role role) const { return row_layout_->has(role); }
  [[nodiscard]] std::string_view field(Role role) const {
    return has(role) ? rows().fields()[(*row_layout_)[role]] : std::string_view{};
  }

  void use_layout(const TableLayout& layout) {
    row_layout_ = &layout;
    trades_ = holds_trades(layout);
    filtered_ = !options_.venues.empty() || options_.drop_corrected || has(Role::type) ||
                !options_.keep_conditions.empty() || !options_.drop_conditions.empty();
  }

  bool is_json_tick(JsonLayouts& layouts) {
    const TableLayout* const layout = layouts.of(rows().keys());
    layout == nullptr ? control().leave_out("with no trade or quote among their keys")
                      : use_layout(*layout);
    return layout != nullptr;
  }

  [[nodiscard]] bool is_delimited_tick() const {
    if (layout_.has_trailer && rows().fields()[0] == "END") [[unlikely]] {
      return false;
    }
    rows().expect_fields(layout_.names.size());
    // Files that were joined end to end repeat their header.
    return field(Role::time) != layout_.names[layout_[Role::time]] ||
           !std::ranges::equal(rows().fields(), layout_.names);
  }

  void decode(std::vector<Event>& events) override {
    if (!(json_ ? is_json_tick(*json_) : is_delimited_tick())) return;
    if (filtered_ && !is_wanted()) return;
    const Symbol symbol = find_symbol();
    const Time time = stamps_.read(field(Role::time), field(Role::date));
    const bool quote = !is_missing(field(Role::bid)) || !is_missing(field(Role::ask));
    // The quote on a trade's row is the one that prevailed, so it comes first.
    if (quote || !trades_) {
      Event& added = add(events, EventKind::quote, symbol, time);
      added.bid = quote_side(Role::bid);
      added.ask = quote_side(Role::ask);
      if (!kinds_.trades && layout_.has(Role::venue))
        added.trade_id = venue_code(field(Role::venue));
    }
    if (!trades_ || (quote && is_missing(field(Role::price)) && is_missing(field(Role::volume)) &&
                     is_missing(field(Role::side))))
      return;
    Event& trade = add(events, EventKind::trade, symbol, time);
    if (has(Role::price)) trade.price = price(Role::price);
    if (has(Role::volume)) trade.size = {number(Role::volume)};
    if (has(Role::side)) trade.side = parse_side(field(Role::side));
    if (has(Role::buyer_is_maker)) trade.side = side_against_maker(field(Role::buyer_is_maker));
    if (has(Role::id)) trade.trade_id = id();
  }

  /// Whether a row's events follow from its own fields alone, each in the one way that PlainRows
  /// reads it.
  [[nodiscard]] bool rows_may_be_plain() const {
    return !json_ && !filtered_ && !layout_.has_trailer && !has(Role::suffix) && !traits().venues &&
           has(Role::bid) == has(Role::ask) && !(has(Role::side) && has(Role::buyer_is_maker));
  }

  [[nodiscard]] PlainRows::Words words() const {
    return {.symbol =
                [this](std::string_view name) {
                  const Symbol* const known = symbols_.known(name);
                  return known == nullptr ? std::nullopt : std::optional(*known);
                },
            .side = has(Role::side) ? parse_side : side_against_maker};
  }

  void decode_more(std::vector<Event>& events, std::vector<std::uint64_t>& lines) override {
    if (plain_) plain_->read(rows(), stamps_, numbers_, batch_size, events, lines);
  }

  void finish() override {
    if (json_ && row_layout_ == &layout_) throw std::runtime_error(no_json_tick(rows()));
    if (!stamps_.lacks_seconds()) return;
    control().note(rows().name() +
                   ": its stamps have no seconds, which a spreadsheet drops unless it shows them");
  }

  bool is_wanted() {
    const auto leave_out = [this](std::string_view reason) {
      control().leave_out(reason);
      return false;
    };
    if (has(Role::type) && !has(Role::bid)) check_type();
    if (!options_.venues.empty() && has(Role::venue) &&
        std::ranges::count(options_.venues, field(Role::venue)) == 0) {
      return leave_out("from other venues");
    }
    if (!trades_) return true;
    const std::string_view condition =
        is_missing(field(Role::condition)) ? "" : field(Role::condition);
    if (condition.find_first_of(options_.drop_conditions) != std::string_view::npos ||
        (!options_.keep_conditions.empty() &&
         condition.find_first_not_of(options_.keep_conditions + ' ') != std::string_view::npos)) {
      return leave_out("for their sale condition");
    }
    const std::string_view correction = field(Role::correction);
    return !options_.drop_corrected || is_missing(correction) ||
           correction.find_first_not_of("0.") == std::string_view::npos ||
           leave_out("as corrected or cancelled");
  }

  void check_type() const {
    const std::string type = plain_name(field(Role::type));
    if (type != "bid" && type != "ask" && type != "quote" && type != "bestbid" && type != "bestask")
      return;
    throw AmbiguousInput(
        fmt::format("type {} makes this row a quote, but there are no bid and ask columns. Keep "
                    "only the trades' rows, "
                    "or give --columns type= if every row is a trade",
                    in_quotes(field(Role::type))));
  }

  [[gnu::always_inline]] Int128 number(Role role) {
    Int128 billionths = 0;
    if (const DecimalFault fault = numbers_.read(field(role), billionths);
        fault != DecimalFault::none) [[unlikely]] {
      refuse(role, fault);
    }
    return billionths;
  }

  [[gnu::always_inline]] Price price(Role role) {
    const Int128 billionths = number(role);
    if (billionths >= price_limit || billionths <= -price_limit) [[unlikely]] {
      refuse(role, DecimalFault::too_large);
    }
    return {static_cast<std::int64_t>(billionths)};
  }

  /// An empty side reads as zero, so the quote is skipped and counted like any one-sided quote.
  [[gnu::always_inline]] Price quote_side(Role role) {
    return is_missing(field(role)) ? Price{} : price(role);
  }

  [[nodiscard]] std::uint64_t id() const {
    const std::string_view text = field(Role::id);
    std::uint64_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error == std::errc{} && end == text.data() + text.size()) return value;
    throw std::invalid_argument(fmt::format("id {} is not a whole number", in_quotes(text)));
  }

  [[noreturn]] void refuse(Role role, DecimalFault fault) const {
    throw std::invalid_argument(
        field(role).empty()
            ? fmt::format("the {} is empty", name_of(role))
            : fmt::format("{} {} {}", name_of(role), in_quotes(field(role)), describe(fault)));
  }

  Symbol find_symbol() {
    if (!has(Role::symbol)) return symbol_;
    std::string_view name = field(Role::symbol);
    if (!is_missing(field(Role::suffix)))
      name = joined_.assign(name).append(".").append(field(Role::suffix));
    return symbols_.find(name, [&] {
      stamps_.expect_new_symbol();
      if (name.empty())
        control().note(rows().place() +
                       ": the symbol is blank; such rows are one symbol with no name");
      if (is_printable_utf8(name) || !options_.encoding.empty()) return Symbol(name);
      const Symbol symbol(from_windows_1252(name));
      control().note(
          rows().name() +
          ": its symbols are not UTF-8, and were read as Windows-1252; --encoding names another");
      return symbol;
    });
  }

  TableLayout layout_;
  const FeedOptions& options_;
  InputInfo kinds_;
  /// Null unless it is JSON Lines.
  std::unique_ptr<JsonLayouts> json_;
  /// These three are of the current row.
  const TableLayout* row_layout_ = &layout_;
  bool trades_ = false;
  bool filtered_ = false;
  NumberReader numbers_;
  StampColumn stamps_;
  Symbol symbol_;
  NameTable<Symbol> symbols_;
  std::string joined_;
  std::optional<PlainRows> plain_;
};

}  // namespace

std::unique_ptr<RowEventReader> open_table(RowReader rows, const Location& location,
                                           ReadControl& control) {
  TableLayout layout = find_layout(rows, location.file_name(), control.options);
  return std::make_unique<Table>(std::move(rows), std::move(layout), location, control);
}

}  // namespace durcast::detail
