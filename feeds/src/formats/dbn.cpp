// Databento Binary Encoding, versions 1 to 3.

#include <algorithm>
#include <unordered_map>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "bytes/byte_cursor.hpp"
#include "formats/databento.hpp"
#include "formats/formats.hpp"

namespace durcast::detail {
namespace {

template <class T>
T value_at(std::string_view bytes, std::size_t offset) {
  if (offset + sizeof(T) > bytes.size())
    throw std::invalid_argument("it is too short for its type");
  return load<T>(&bytes[offset]);
}

enum Schema : std::uint16_t {
  mbo = 0,
  mbp_1 = 1,
  mbp_10 = 2,
  tbbo = 3,
  trades = 4,
  cmbp_1 = 14,
  tcbbo = 17,
  mixed = 0xFFFF
};
enum RecordType : std::uint8_t {
  trade = 0,
  top_of_book = 1,
  ten_levels = 0x0A,
  gateway_error = 0x15,
  symbol_mapping = 0x16,
  order = 0xA0
};

/// Empty for a schema that has no ticks.
std::string_view name_of_schema(std::uint16_t schema) {
  static constexpr std::string_view names[] = {"mbo", "mbp-1", "mbp-10", "tbbo", "trades"};
  if (schema <= trades) return names[schema];
  return schema == cmbp_1 ? "cmbp-1" : schema == tcbbo ? "tcbbo" : schema == mixed ? "mixed" : "";
}

bool has_book(std::uint8_t type) {
  return type == top_of_book || type == ten_levels || type == DatabentoEvents::consolidated_top ||
         type == DatabentoEvents::consolidated_trade;
}

/// The length of the record that these bytes start with.
std::size_t record_length(std::string_view bytes) {
  return std::size_t{4} * value_at<std::uint8_t>(bytes, 0);
}

/// Text that is padded with zeros to this width.
std::string_view text_at(std::string_view bytes, std::size_t offset, std::size_t width) {
  const std::string_view padded = bytes.substr(std::min(offset, bytes.size()), width);
  return padded.substr(0, padded.find('\0'));
}

class Dbn final : public EventReader {
 public:
  Dbn(const Location& location, std::unique_ptr<Bytes> bytes, ReadControl& control)
      : name_(location.name), bytes_(std::move(bytes)), control_(control), events_(name_, control) {
    try {
      read_metadata();
    } catch (const std::exception& error) {
      throw std::runtime_error(fmt::format("{}: in the DBN metadata: {}", name_, error.what()));
    }
    has_quotes_ =
        schema_ == mixed ? finds_book(location.is_file()) : schema_ != mbo && schema_ != trades;
  }

  [[nodiscard]] InputInfo info() const override {
    return {.name = name_,
            .format = fmt::format("DBN {} {}", version_, name_of_schema(schema_)),
            .trades = true,
            .prices = true,
            .sizes = true,
            .sides = true,
            .quotes = has_quotes_};
  }
  [[nodiscard]] Traits traits() const override { return events_.traits("record"); }
  [[nodiscard]] std::span<const std::uint64_t> places() const override { return places_; }

  bool read(std::vector<Event>& events) override {
    constexpr std::size_t longest_record = std::size_t{255} * 4;
    const std::size_t first = events.size();
    places_.clear();
    try {
      do {
        if (!holds(1)) return false;
        ++records_;
        const std::size_t length = record_length(bytes_->held());
        if (length < header_length) throw std::invalid_argument("its length is impossible");
        if (!holds(length)) throw std::invalid_argument("the file ends inside it");
        decode(bytes_->held().substr(0, length), events);
        bytes_->skip(length);
        places_.resize(events.size() - first, records_);
      } while (places_.empty() ||
               (events.size() < batch_size && bytes_->held().size() >= longest_record));
    } catch (const std::exception& error) {
      throw std::runtime_error(fmt::format("{}, record {}: {}", name_, records_, error.what()));
    }
    return true;
  }

 private:
  static constexpr std::size_t header_length = 16;

  bool holds(std::size_t count) {
    if (damage_ && bytes_->held().size() < count) std::rethrow_exception(damage_);
    return bytes_->peek(count).size() >= count;
  }

  /// Whether the first records include a book. A live session's metadata does not list its schemas.
  /// On a pipe, only the bytes that have already arrived are examined.
  bool finds_book(bool is_file) {
    // Enough for some 20,000 trades after the names of every American share.
    constexpr std::size_t most_bytes = std::size_t{4} << 20;
    try {
      for (std::size_t at = 0; at < most_bytes;) {
        const std::string_view bytes = is_file ? bytes_->peek(at + header_length) : bytes_->held();
        if (bytes.size() < at + header_length) break;
        if (has_book(value_at<std::uint8_t>(bytes, at + 1))) return true;
        at += std::max(record_length(bytes.substr(at)), header_length);
      }
    } catch (const std::runtime_error&) {
      damage_ = std::current_exception();
    }
    return false;
  }

  /// From one date up to, but not including, another, both as YYYYMMDD.
  struct SymbolMapping {
    std::uint32_t from;
    std::uint32_t until;
    Symbol symbol;
  };

  /// The next bytes of the metadata, which are valid until the next call.
  std::string_view take(std::uint64_t count) {
    if (count > metadata_left_ || bytes_->peek(count).size() < count)
      throw std::runtime_error("it is cut short");
    metadata_left_ -= count;
    const std::string_view taken = bytes_->held().substr(0, count);
    bytes_->skip(count);
    return taken;
  }
  std::uint32_t take_count() { return value_at<std::uint32_t>(take(4), 0); }
  std::string take_text(std::size_t width) { return std::string(text_at(take(width), 0, width)); }

  void take_mapping(std::size_t width, bool maps_to_ids) {
    const std::string given = take_text(width);
    for (std::uint32_t intervals = take_count(); intervals > 0; --intervals) {
      const std::uint32_t from = take_count();
      const std::uint32_t until = take_count();
      const std::string mapped = take_text(width);
      const auto id = static_cast<std::uint32_t>(
          std::strtoul((maps_to_ids ? mapped : given).c_str(), nullptr, 10));
      if (!mapped.empty())
        mappings_[id].push_back({from, until, Symbol(maps_to_ids ? given : mapped)});
    }
  }

  void read_metadata() {
    constexpr std::size_t fixed_length = 112;
    const std::string_view head = bytes_->peek(fixed_length);
    if (head.size() < fixed_length || !head.starts_with("DBN"))
      throw std::runtime_error("it is cut short, or not DBN");
    version_ = value_at<std::uint8_t>(head, 3);
    if (version_ < 1 || version_ > 3)
      throw std::runtime_error(fmt::format("version {} is not from 1 to 3", version_));
    metadata_left_ = std::uint64_t{8} + value_at<std::uint32_t>(head, 4);
    schema_ = value_at<std::uint16_t>(head, 24);
    if (name_of_schema(schema_).empty())
      throw std::runtime_error(
          "its schema is not trades, tbbo, tcbbo, mbp-1, cmbp-1, mbp-10 or mbo");
    const bool maps_to_ids = value_at<std::uint8_t>(head, version_ == 1 ? 59 : 51) == 0;
    const std::size_t width = version_ == 1 ? 22 : value_at<std::uint16_t>(head, 53);
    if (width == 0) throw std::runtime_error("its symbols have no width");
    take(fixed_length);
    for (int list = 0; list < 3; ++list) {
      for (std::uint32_t count = take_count(); count > 0; --count) take(width);
    }
    for (std::uint32_t mappings = take_count(); mappings > 0; --mappings)
      take_mapping(width, maps_to_ids);
    while (metadata_left_ > 0) take(std::min<std::uint64_t>(metadata_left_, 4096));
  }

  /// Venues give the same id to other instruments on other days.
  Symbol symbol_of(std::uint32_t id, Time received) {
    const std::chrono::year_month_day day{std::chrono::floor<std::chrono::days>(received)};
    const auto date = static_cast<unsigned>(int{day.year()}) * 10'000 +
                      unsigned{day.month()} * 100 + unsigned{day.day()};
    std::vector<SymbolMapping>& mappings = mappings_[id];
    for (const SymbolMapping& one : mappings) {
      if (one.from <= date && date < one.until) return one.symbol;
    }
    return mappings.emplace_back(date, date + 1, unnamed_instrument(id, received)).symbol;
  }

  /// A live session maps ids to symbols in records. The subscribed symbol may cover many
  /// instruments, so the instrument's own symbol is preferred.
  void take_live_mapping(std::string_view bytes) {
    constexpr std::size_t wide_length = 176;
    const bool wide = bytes.size() >= wide_length;
    const std::size_t width = wide ? 71 : 22;
    const std::string_view own = text_at(bytes, wide ? 89 : 38, width);
    const std::string_view name =
        std::ranges::all_of(own, is_digit) ? text_at(bytes, wide ? 17 : 16, width) : own;
    if (!name.empty())
      mappings_[value_at<std::uint32_t>(bytes, 4)] = {{0, UINT32_MAX, Symbol(name)}};
  }

  /// A gateway error means skipped records or an ended session, and so a gap, unless it only
  /// refused a symbol or a subscription. Version 1 has no error codes, so every error there is a
  /// gap.
  void take_error(std::string_view bytes, std::vector<Event>& events) {
    constexpr std::size_t code_offset = 318;
    constexpr char unknown_symbol = 4;
    constexpr char bad_subscription = 5;
    const char code = bytes.size() > code_offset ? bytes[code_offset] : '\0';
    control_.note(
        fmt::format("{}: Databento reported {}", name_,
                    in_quotes(text_at(bytes, header_length, code_offset - header_length))));
    if (code != unknown_symbol && code != bad_subscription) events_.append_gaps(events);
  }

  void decode(std::string_view bytes, std::vector<Event>& events) {
    const auto type = value_at<std::uint8_t>(bytes, 1);
    if (type == symbol_mapping) take_live_mapping(bytes);
    if (type == gateway_error) take_error(bytes, events);
    if (type != trade && type != order && !has_book(type)) return;
    const bool by_order = type == order;
    const auto time_at = [bytes](std::size_t offset) {
      return Time{Duration{value_at<std::int64_t>(bytes, offset)}};
    };
    const auto is_stamp = [](Time time) { return time > Time{} && is_plausible(time); };
    DatabentoRecord record{.type = type,
                           .instrument = value_at<std::uint32_t>(bytes, 4),
                           .publisher = value_at<std::uint16_t>(bytes, 2),
                           .time = time_at(8),
                           .action = value_at<char>(bytes, by_order ? 38 : 28),
                           .side = value_at<char>(bytes, by_order ? 39 : 29),
                           .flags = value_at<std::uint8_t>(bytes, by_order ? 36 : 30),
                           .price = value_at<std::int64_t>(bytes, by_order ? 24 : 16),
                           .size = value_at<std::uint32_t>(bytes, by_order ? 32 : 24),
                           .has_book = has_book(type)};
    if (!is_stamp(record.time)) {
      control_.leave_out("with no event time");
      return;
    }
    if (record.has_book) {
      record.bid = value_at<std::int64_t>(bytes, 48);
      record.ask = value_at<std::int64_t>(bytes, 56);
    }
    const Time received = time_at(by_order ? 40 : 32);
    record.symbol = symbol_of(record.instrument, is_stamp(received) ? received : record.time);
    events_.append(record, events);
  }

  std::string name_;
  std::unique_ptr<Bytes> bytes_;
  ReadControl& control_;
  DatabentoEvents events_;
  unsigned version_ = 0;
  std::uint16_t schema_ = mixed;
  bool has_quotes_ = false;
  /// A fault that was met in looking ahead. It is thrown once the records before it are read.
  std::exception_ptr damage_;
  std::uint64_t metadata_left_ = 0;
  std::unordered_map<std::uint32_t, std::vector<SymbolMapping>> mappings_;
  std::uint64_t records_ = 0;
  std::vector<std::uint64_t> places_;
};

}  // namespace

std::unique_ptr<EventReader> open_dbn(const Location& location, std::unique_ptr<Bytes> bytes,
                                      ReadControl& control) {
  return std::make_unique<Dbn>(location, std::move(bytes), control);
}

}  // namespace durcast::detail
