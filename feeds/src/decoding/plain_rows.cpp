#include "decoding/plain_rows.hpp"

#include <algorithm>
#include <utility>

#include <feeds/text.hpp>

#include "cells/column_numbers.hpp"

namespace durcast::detail {
namespace {

/// Whether the text is non-empty and has no outer whitespace that a RowReader would trim.
bool is_bare(std::string_view text) {
  return !text.empty() && static_cast<unsigned char>(text.front()) > ' ' &&
         static_cast<unsigned char>(text.back()) > ' ';
}

std::int64_t long_decimal_billionths(std::string_view text) {
  const std::size_t point = std::min(text.find('.'), text.size());
  const std::size_t places = text.size() - std::min(point + 1, text.size());
  if (point > 9 || places > 9) return -1;
  const std::int64_t whole = whole_number(&text.front(), point);
  const std::int64_t fraction = places == 0 ? 0 : whole_number(&text[point + 1], places);
  return (whole | fraction) < 0 ? -1 : whole * billion + fraction * billionths_in_place[places];
}

/// Negative unless the number is plain. Without `decimal_point`, it must be whole.
std::int64_t plain_billionths(std::string_view text, bool decimal_point) {
  if (text.size() - 2 <= 6 && decimal_point) [[likely]] {
    return short_decimal_billionths(text.data(), text.size());
  }
  if (text.size() > 8 && decimal_point) return long_decimal_billionths(text);
  return text.size() <= 9 ? whole_number(text.data(), text.size()) * billion : -1;
}

/// The line of each of `count` events, which come one or two to a row.
void add_lines(std::vector<std::uint64_t>& lines, std::uint64_t first_line, std::size_t rows,
               std::size_t count) {
  lines.resize(lines.size() + count);
  const int shift = count > rows ? 1 : 0;
  std::uint64_t* const line = lines.data() + lines.size() - count;
  for (std::size_t i = 0; i < count; ++i) line[i] = first_line + (i >> shift);
}

}  // namespace

class PlainRows::Row {
 public:
  /// `ends` holds the offset just before the row, then the end offset of each field. `ready` holds,
  /// by column, the numbers that `read_decimals` has parsed.
  Row(const char* text, const std::uint16_t* ends, const std::int64_t* const* ready,
      std::size_t row)
      : text_(text), ends_(ends), ready_(ready), row_(row) {}
  [[gnu::always_inline]] std::string_view operator[](std::size_t column) const {
    const auto begin = static_cast<std::uint16_t>(ends_[column] + 1);
    return {text_ + begin, std::size_t{ends_[column + 1]} - begin};
  }

  // `billionths`, `whole` and `stamp` return a negative number or `unread` if the field needs the
  // slow path.
  [[nodiscard, gnu::always_inline]] std::int64_t billionths(std::size_t column,
                                                            bool decimal_point) const {
    const std::int64_t value = ready_[column][row_];
    return value >= 0 ? value : plain_billionths((*this)[column], decimal_point);
  }
  [[nodiscard, gnu::always_inline]] std::int64_t whole(std::size_t column) const {
    return whole_number((*this)[column].data(), (*this)[column].size());
  }
  [[gnu::always_inline]] Time stamp(std::size_t column, StampColumn& stamps) const {
    return stamps.read_like_last((*this)[column]);
  }
  /// Absent if a RowReader would trim the field.
  [[nodiscard]] Cell cell(std::size_t column) const {
    return is_bare((*this)[column]) ? Cell::of_text((*this)[column]) : Cell{};
  }

 private:
  const char* text_;
  const std::uint16_t* ends_;
  const std::int64_t* const* ready_;
  std::size_t row_;
};

/// The counterpart of Row for typed columns.
class PlainRows::TypedRow {
 public:
  /// `ready` has each column's batch of billionths, or of counts for the stamp and the id.
  TypedRow(TypedRows& table, const std::int64_t* const* ready, ColumnType stamp_type,
           std::size_t row, std::string& room)
      : table_(table), ready_(ready), stamp_type_(stamp_type), row_(row), room_(room) {}

  /// The cell's label.
  std::string_view operator[](std::size_t column) const {
    const ColumnValues& values = table_.values(column);
    if (values.padded && !values.texts.empty() && !values.is_null(row_)) [[likely]] {
      return values.texts[row_];
    }
    return padded_label(cell(column), room_);
  }
  [[nodiscard]] Cell cell(std::size_t column) const { return table_.cell(column, row_); }

  [[nodiscard, gnu::always_inline]] std::int64_t billionths(std::size_t column,
                                                            bool decimal_point) const {
    const std::int64_t value = ready_[column][row_];
    return value >= 0 ? value : billionths_in(table_, column, row_, decimal_point);
  }
  [[nodiscard, gnu::always_inline]] std::int64_t whole(std::size_t column) const {
    return ready_[column][row_];
  }
  [[gnu::always_inline]] Time stamp(std::size_t column, StampColumn& stamps) const {
    const Duration count{ready_[column][row_]};
    if (count < Duration{}) return stamps.read_like_last(cell(column).text);
    if (stamp_type_ == ColumnType::instant) return Time{count};
    return stamp_type_ == ColumnType::clock_time ? stamps.from_clock(ClockTime{count})
                                                 : stamps.count_like_last(count.count());
  }

 private:
  static std::string_view padded_label(const Cell& cell, std::string& room) {
    if (cell.is_text()) return cell.text;
    const std::size_t length = (room = cell.label()).size();
    return {room.append(text_padding, '\0').data(), length};
  }

  [[gnu::noinline]] static std::int64_t billionths_in(TypedRows& table, std::size_t column,
                                                      std::size_t row, bool decimal_point) {
    const Cell cell = table.cell(column, row);
    if (cell.is_text()) return plain_billionths(cell.text, decimal_point);
    Int128 value = 0;
    const bool plain =
        cell.billionths(value) == DecimalFault::none && value >= 0 && value < price_limit;
    return plain ? static_cast<std::int64_t>(value) : -1;
  }

  TypedRows& table_;
  const std::int64_t* const* ready_;
  ColumnType stamp_type_;
  std::size_t row_;
  std::string& room_;
};

template <class Meaning>
auto PlainRows::WordCache<Meaning>::entry_of(std::uint64_t word) -> Entry& {
  return entries_[word * 0x9E37'79B9'7F4A'7C15 >> (64 - bits_)];
}

template <class Meaning>
[[gnu::always_inline]] inline bool PlainRows::WordCache<Meaning>::find(std::string_view text,
                                                                       Meaning& meaning) {
  if (text.size() - 1 < 8) {
    const std::uint64_t word = word_at(&text.front()) << (64 - 8 * text.size());
    if (const Entry& entry = entry_of(word); entry.word == word && entry.length == text.size()) {
      meaning = entry.meaning;
      return true;
    }
  }
  return look_up(text, meaning);
}

template <class Meaning>
bool PlainRows::WordCache<Meaning>::look_up(std::string_view text, Meaning& meaning) {
  constexpr int most_bits = 16;
  if (!is_bare(text)) return false;
  const std::optional<Meaning> found = text == long_text_ ? long_meaning_ : lookup_(text);
  if (!found) return false;
  meaning = *found;
  if (text.size() > 8) {
    if (text != long_text_) long_text_ = text;
    long_meaning_ = meaning;
    return true;
  }
  if (++replaced_ > entries_.size() && bits_ < most_bits)
    entries_.assign(std::size_t{1} << ++bits_, {});
  const std::uint64_t word = word_at(&text.front()) << (64 - 8 * text.size());
  entry_of(word) = {word, static_cast<std::uint8_t>(text.size()), meaning};
  return true;
}

PlainRows::PlainRows(RowDecoder& decoder, std::size_t width)
    : decoder_(decoder),
      width_(width),
      time_(column_of(Role::time)),
      date_(column_of(Role::date)),
      symbol_column_(column_of(Role::symbol)),
      price_(column_of(Role::price)),
      volume_(column_of(Role::volume)),
      side_(column_of(decoder.reading().roles.side_role())),
      id_(column_of(Role::id)),
      bid_(column_of(Role::bid)),
      ask_(column_of(Role::ask)),
      venue_(column_of(Role::venue)),
      any_ids_(decoder.reading().ids == Ids::labels),
      trades_(decoder.reading().kind != RowKind::quote),
      quotes_(bid_ != no_column),
      symbol_(decoder.symbol()),
      symbols_([&decoder](std::string_view name) {
        const Symbol* const known = decoder.known_symbol(name);
        return known == nullptr ? std::nullopt : std::optional(*known);
      }),
      sides_([&decoder](std::string_view word) { return decoder.side_in(word); }),
      ready_(width) {}

std::size_t PlainRows::column_of(Role role) const {
  const std::size_t column = decoder_.reading().roles[role];
  return column < width_ ? column : no_column;
}

template <class AnyRow>
[[gnu::always_inline]] inline bool PlainRows::decode_row(const AnyRow& row, StampColumn& stamps,
                                                         Event& quote, Event& trade) {
  std::int64_t signs = 0;
  const auto number = [&](std::size_t column) __attribute__((always_inline)) {
    const std::int64_t billionths = row.billionths(column, decimal_point_);
    signs |= billionths;
    return billionths;
  };
  if (quotes_) {
    quote.kind = EventKind::quote;
    quote.bid = {number(bid_)};
    quote.ask = {number(ask_)};
  }
  if (price_ != no_column) trade.price = {number(price_)};
  // Beside a quote, a price of 0 may stand for no trade.
  if (trade.price == Price{}) return false;
  if (volume_ != no_column) trade.size = {number(volume_)};
  if (id_ != no_column && trades_) {
    const std::int64_t id = row.whole(id_);
    if (id < 0 && (!any_ids_ || row.cell(id_).is_absent())) return false;
    trade.trade_id = id >= 0 ? id : id_of(row.cell(id_));
  }
  Symbol symbol = symbol_;
  if (signs < 0 || (side_ != no_column && !sides_.find(row[side_], trade.side)) ||
      (symbol_column_ != no_column && !symbols_.find(row[symbol_column_], symbol)))
    return false;

  Time time = row.stamp(time_, stamps);
  if (time == StampReader::unread) {
    const Cell date = date_ == no_column ? Cell{} : row.cell(date_);
    if (date_ != no_column && date.is_blank()) return false;
    time = stamps.read(row.cell(time_), date);
  }
  if (venue_ != no_column && !decoder_.observe_venue(symbol, trim(row[venue_]))) venue_ = no_column;
  quote.time = trade.time = time;
  quote.symbol = trade.symbol = symbol;
  return true;
}

const std::int64_t* const* PlainRows::read_numbers(const char* text, std::size_t rows) {
  const std::size_t room = rows + 8;
  if (numbers_.size() < 4 * room) numbers_.resize(4 * room);
  std::int64_t* list = numbers_.data();
  for (const std::size_t column : {price_, volume_, bid_, ask_}) {
    if (column == no_column) continue;
    if (decimal_point_) {
      separators_->read_decimals(text, width_, column, rows, list);
    } else {
      std::fill_n(list, rows, -1);
    }
    ready_[column] = std::exchange(list, list + room);
  }
  return ready_.data();
}

std::size_t PlainRows::decode(std::string_view arrived, std::size_t most,
                              std::vector<Event>& events) {
  const char* const text = arrived.data();
  StampColumn& stamps = decoder_.stamps();
  Separators& found = *separators_;
  const std::size_t per_row = trades_ && quotes_ ? 2 : 1;
  const std::size_t rows =
      std::min({found.lines, found.fields / width_, (most + per_row - 1) / per_row});
  const std::size_t first = events.size();
  events.resize(first + rows * per_row);
  Event* event = events.data() + first;
  const std::int64_t* const* const ready = read_numbers(text, rows);
  const std::size_t ahead = std::min(rows * per_row, events.capacity() - events.size());
  std::uint16_t* ends = found.field_ends.data();
  std::size_t done = 0;
  try {
    for (; done < rows && ends[width_] == found.line_ends[done]; ++done) {
      // Another core last read the memory for the coming events, so prefetch it for writing.
      __builtin_prefetch(event + ahead, 1);
      __builtin_prefetch(event + ahead + per_row - 1, 1);
      const std::uint16_t end = ends[width_];
      if (end > 0 && text[end - 1] == '\r') --ends[width_];
      if (!decode_row(Row(text, ends, ready, done), stamps, event[0], event[per_row - 1])) break;
      ends += width_;
      *ends = end;
      event += per_row;
    }
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the table reports the row.
  }
  events.resize(first + done * per_row);
  return done;
}

void PlainRows::convert_batch(const TypedRows& rows) {
  const std::array columns = {time_, id_, price_, volume_, bid_, ask_};
  numbers_.resize(columns.size() * ColumnSource::batch_rows);
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const std::size_t column = columns.at(i);
    if (column == no_column) continue;
    const std::span list(&numbers_[i * ColumnSource::batch_rows], rows.batch_rows());
    const bool is_count = column == time_ || column == id_;
    (is_count ? plain_counts_of : plain_billionths_of)(rows.columns()[column], rows.values(column),
                                                       list);
    ready_[column] = list.data();
  }
}

std::size_t PlainRows::decode(TypedRows& table, std::size_t rows, std::vector<Event>& events) {
  StampColumn& stamps = decoder_.stamps();
  std::string room;
  const std::size_t per_row = trades_ && quotes_ ? 2 : 1;
  const ColumnType stamp_type = table.columns()[time_].type;
  const std::size_t first_row = table.next_row();
  const std::int64_t* const* const ready = ready_.data();
  std::size_t done = 0;
  const std::size_t first = events.size();
  events.resize(first + rows * per_row);
  try {
    for (Event* event = &events[first]; done < rows; ++done, event += per_row) {
      const TypedRow row(table, ready, stamp_type, first_row + done, room);
      if (!decode_row(row, stamps, event[0], event[per_row - 1])) break;
    }
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the table reports the row.
  }
  events.resize(first + done * per_row);
  return done;
}

void PlainRows::read(TypedRows& rows, std::size_t most, std::vector<Event>& events,
                     std::vector<std::uint64_t>& lines) {
  // Few enough that the events stay in the L1 cache between being initialised and being filled.
  constexpr std::size_t rows_at_once = 64;
  const std::size_t per_row = trades_ && quotes_ ? 2 : 1;
  decimal_point_ = decoder_.numbers().has_decimal_point();
  for (bool plain = true; plain && events.size() < most;) {
    const std::size_t count = std::min({rows.batch_rows() - rows.next_row(), rows_at_once,
                                        (most - events.size() + per_row - 1) / per_row});
    if (count == 0) return;
    const std::uint64_t batch = rows.place().number - rows.next_row();
    if (std::exchange(converted_, batch) != batch) convert_batch(rows);
    const std::size_t done = decode(rows, count, events);
    add_lines(lines, rows.place().number + 1, done, done * per_row);
    rows.pass_over(done);
    plain = done == count;
  }
}

void PlainRows::read(RowReader& rows, std::size_t most, std::vector<Event>& events,
                     std::vector<std::uint64_t>& lines) {
  // The vectorised scan pays off only if several rows have arrived and are plain. Otherwise this
  // function backs off exponentially and scans fewer bytes.
  constexpr std::size_t least_bytes = 128;
  constexpr std::size_t few_rows = 4;
  constexpr std::size_t many_rows = 32;
  constexpr std::size_t least_scan_bytes = 1024;
  constexpr std::size_t longest_pause = 256;
  LineReader& reader = rows.lines();
  decimal_point_ = decoder_.numbers().has_decimal_point();
  if (reader.arrived().size() < least_bytes || paused_++ < pause_) return;
  if (!separators_) separators_ = std::make_unique<Separators>();

  std::size_t taken = 0;
  while (events.size() < most) {
    const std::string_view text = reader.arrived().substr(0, reach_);
    separators_->find(text, rows.delimiter());
    const std::size_t before = events.size();
    const std::size_t done = decode(text, most - before, events);
    add_lines(lines, reader.place().number + 1, done, events.size() - before);

    const std::size_t bytes = done == 0 ? 0 : separators_->line_ends[done - 1] + 1;
    reader.pass_over(bytes, done);
    taken += done;
    if (done == 0 || done < separators_->lines) break;
    reach_ = std::min(2 * reach_, Separators::most_bytes);
  }
  paused_ = 0;
  pause_ = taken >= few_rows ? 0 : std::min(2 * pause_ + 1, longest_pause);
  if (taken < many_rows) reach_ = least_scan_bytes;
}

}  // namespace durcast::detail
