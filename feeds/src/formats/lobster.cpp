#include <algorithm>
#include <charconv>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "formats/formats.hpp"
#include "table/delimited_rows.hpp"

namespace durcast::detail {
namespace {

constexpr const char* new_york = "America/New_York";
constexpr std::size_t message_columns = 6;
constexpr std::size_t columns_per_level = 4;

/// The parts of TICKER_YYYY-MM-DD_START_END_{message,orderbook}_LEVELS.csv.
struct FileName {
  std::string ticker;
  std::chrono::local_days date;
  bool message = false;
  std::string partner;
};

std::optional<FileName> parse_name(const std::string& name) {
  const auto parts = split(name, '_');
  for (std::size_t i = 1; i + 3 < parts.size(); ++i) {
    const auto date = parse_date(parts[i]);
    const std::string_view kind = parts[i + 3];
    if (!date || (kind != "message" && kind != "orderbook")) continue;
    std::string partner = name;
    partner.replace(static_cast<std::size_t>(kind.data() - name.data()), kind.size(),
                    kind == "message" ? "orderbook" : "message");
    return FileName{std::string(name.data(), parts[i].data() - 1), *date, kind == "message",
                    partner};
  }
  return {};
}

std::int64_t integer(const RowReader& rows, std::size_t column, std::string_view what) {
  constexpr std::int64_t limit = 10 * billion * 1000;
  const std::string_view text = rows.fields()[column];
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || value > limit || value < -limit) {
    rows.fail(fmt::format("{} {} is not a whole number in range", what, in_quotes(text)));
  }
  return value;
}

/// Prices are in ten-thousandths. An empty level reads as zero, and its quote is skipped.
Price price_in(const RowReader& rows, std::size_t column, std::string_view what) {
  constexpr std::int64_t empty_level = 9'999'999'999;
  const std::int64_t value = integer(rows, column, what);
  return {std::abs(value) == empty_level ? 0 : value * 100'000};
}

/// Returns the first row's field count, and fixes the reader's delimiter to that row's.
std::size_t take_first_width(RowReader& rows) {
  RowReader first = rows.preview();
  first.next();
  rows.keep_delimiter(first);
  return first.fields().size();
}

std::unique_ptr<Rows> rows_of_messages(RowReader messages, ReadControl& control) {
  const std::size_t width = std::max(take_first_width(messages), message_columns);
  return std::make_unique<DelimitedRows>(
      std::move(messages), Header{.names = std::vector<std::string>(width), .least_width = width},
      control);
}

class Lobster final : public RowEventReader {
 public:
  Lobster(RowReader messages, RowReader book, const FileName& name, ReadControl& control)
      : RowEventReader(rows_of_messages(std::move(messages), control), control),
        messages_(static_cast<DelimitedRows&>(rows()).reader()),
        book_(std::move(book)),
        book_width_(take_first_width(book_)),
        symbol_(name.ticker),
        date_(name.date) {
    if (book_width_ % columns_per_level != 0)
      book_.place().next().fail("a LOBSTER book has 4 columns per level");
  }

  [[nodiscard]] InputInfo info() const override {
    return {.name = messages_.place().name,
            .format = "LOBSTER",
            .zone = new_york,
            .trades = true,
            .prices = true,
            .sizes = true,
            .sides = true,
            .quotes = true};
  }

 private:
  enum MessageType : std::uint8_t { add = 1, visible = 4, hidden = 5, halt = 7 };

  void decode(std::vector<Event>& events) override {
    if (!book_.next())
      messages_.fail(fmt::format("{} has no row for this message", book_.place().name));
    book_.expect_fields(book_width_);
    const Time time = read_time();
    const std::int64_t type = integer(messages_, 1, "type");
    if (type < add || type > halt) messages_.fail(fmt::format("type {} is not from 1 to 7", type));
    if (type == halt) {
      // The price column is -1 for a halt, 0 when quoting resumes and 1 when trading does.
      const bool was_halted = std::exchange(halted_, integer(messages_, 4, "halt code") != 1);
      if (!was_halted) events.push_back(Event::gap(symbol_, time, GapCause::halt));
      return;
    }
    if (halted_) return;
    const Event quote =
        Event::quote(symbol_, time, price_in(book_, 2, "bid"), price_in(book_, 0, "ask"));
    // A cross trade (type 6) only sums an auction's executions, which have rows of their own.
    if (type == visible || type == hidden) {
      events.push_back(Event::trade(symbol_, time, price_in(messages_, 4, "price"),
                                    Size::units(integer(messages_, 3, "size")),
                                    shows_side(type) ? taker_side() : Side::unknown));
    }
    // The book row is the state after its message.
    events.push_back(quote);
  }

  /// From 14 July 2014 on, every hidden execution has the direction 1.
  [[nodiscard]] bool shows_side(std::int64_t type) const {
    return type == visible || date_ < std::chrono::local_days{std::chrono::year{2014} / 7 / 14};
  }

  void finish(std::vector<Event>& /*events*/) override {
    if (book_.next())
      book_.fail(fmt::format("{} has no message for this row", messages_.place().name));
  }

  Time read_time() {
    const std::string_view text = messages_.fields()[0];
    Int128 nanoseconds = 0;
    if (parse_decimal(text, nanoseconds) != DecimalFault::none || nanoseconds < 0 ||
        nanoseconds > Int128{86'400} * billion) {
      messages_.fail(
          fmt::format("time {} is not a number of seconds after midnight", in_quotes(text)));
    }
    return stamps_.from_clock(date_ + Duration{static_cast<std::int64_t>(nanoseconds)});
  }

  /// The direction is the resting order's, so the taker's is the opposite.
  [[nodiscard]] Side taker_side() const {
    const std::int64_t direction = integer(messages_, 5, "direction");
    if (std::abs(direction) != 1) messages_.fail(fmt::format("direction {} is not ±1", direction));
    return direction == -1 ? Side::buy : Side::sell;
  }

  const RowReader& messages_;
  RowReader book_;
  std::size_t book_width_;
  Symbol symbol_;
  std::chrono::local_days date_;
  StampReader stamps_{Zone(new_york)};
  bool halted_ = false;
};

}  // namespace

// A renamed LOBSTER file is recognised too, so that the error can ask for its original name.
bool is_lobster(LineReader& lines, const Location& location) {
  RowReader rows(lines.preview());
  if (!next_undamaged(rows)) return false;
  const auto fields = rows.fields();
  const auto is_number = [](std::string_view text) {
    Int128 ignored = 0;
    return parse_decimal(text, ignored) == DecimalFault::none;
  };
  // A header has no numbers, and a damaged first row still has some.
  if (parse_name(location.file_name())) return std::ranges::any_of(fields, is_number);
  return fields.size() == message_columns &&
         std::ranges::all_of(fields.first(columns_per_level), is_number) && fields[1].size() == 1 &&
         (fields[5] == "1" || fields[5] == "-1");
}

std::unique_ptr<EventReader> open_lobster(LineReader lines, const Location& location,
                                          ReadControl& control) {
  const auto name = parse_name(location.file_name());
  if (!name) {
    lines.place().next().fail(
        "there is no header. A table starts with column names, or needs `columns`; a LOBSTER file "
        "keeps its name, TICKER_YYYY-MM-DD_START_END_message_LEVELS.csv, which holds the symbol "
        "and the date");
  }
  const auto other = find_beside(location, name->partner, control);
  if (!other) {
    throw std::runtime_error(fmt::format("{}: the other file of this LOBSTER pair, {}, is missing",
                                         location.name, name->partner));
  }
  RowReader rows(std::move(lines));
  RowReader partner(open_lines(*other, control));
  if (!name->message) std::swap(rows, partner);
  return std::make_unique<Lobster>(std::move(rows), std::move(partner), *name, control);
}

}  // namespace durcast::detail
