#include "wire/block.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "bytes/byte_cursor.hpp"
#include "text/decimal.hpp"
#include "text/stamp.hpp"

namespace durcast::detail {
namespace {

/// Version 2 adds covariates. A block without any is version 1, which every release reads.
constexpr std::uint8_t version = 2;

struct Header {
  std::array<char, 4> magic;
  /// CRC-32 of every byte after this field.
  std::uint32_t checksum;
  std::uint8_t version;
  std::uint8_t flags;
  std::uint16_t length;
  std::uint16_t count;
  std::uint16_t zone_length;
  std::uint64_t origin;
  std::uint64_t sequence;
  std::int64_t clock;
};
static_assert(sizeof(Header) == block_header_length);

constexpr std::array content_flags = {&InputInfo::trades, &InputInfo::prices, &InputInfo::sizes,
                                      &InputInfo::sides, &InputInfo::quotes};
constexpr std::uint8_t last_flag = 0x80;

// An event's first byte has its kind in bits 0-1, its side or cause in bits 2-3, and these flags.
constexpr unsigned names_symbol = 0x10;
constexpr unsigned has_id = 0x20;
constexpr unsigned has_wide_size = 0x40;
constexpr std::size_t longest_event_but_name = 2 + 8 + 8 + 16 + 8;

std::uint32_t checksum_of(std::string_view block) {
  return checksum(block.substr(offsetof(Header, version)));
}

template <class T>
char* put(char* out, T value) {
  std::memcpy(out, &value, sizeof value);
  return out + sizeof value;
}

char* put_event(char* out, const Event& event, bool named) {
  const bool trade = event.kind == EventKind::trade;
  const auto narrow_size = static_cast<std::int64_t>(event.size.billionths);
  const bool wide = trade && narrow_size != event.size.billionths;
  const bool with_id = trade && event.trade_id != 0;
  const auto detail =
      trade ? static_cast<unsigned>(event.side) : static_cast<unsigned>(event.cause);
  *out++ = static_cast<char>(static_cast<unsigned>(event.kind) | (detail << 2) |
                             (named ? names_symbol : 0) | (with_id ? has_id : 0) |
                             (wide ? has_wide_size : 0));
  if (named) {
    const std::string_view name = event.symbol.name();
    *out++ = static_cast<char>(name.size());
    out += name.copy(out, name.size());
  }
  out = put(out, event.time);
  if (event.kind == EventKind::quote || event.kind == EventKind::covariate)
    return put(put(out, event.bid), event.ask);
  if (!trade) return out;
  out = put(out, event.price);
  out = wide ? put(out, event.size) : put(out, narrow_size);
  return with_id ? put(out, event.trade_id) : out;
}

void require(bool in_range) {
  if (!in_range) throw std::invalid_argument("it holds a value that is out of range");
}

bool in_range(Price price) { return price > Price{-price_limit} && price < Price{price_limit}; }

void take_values(ByteCursor& in, unsigned tag, Event& event) {
  const unsigned detail = (tag >> 2) & 3;
  event.kind = static_cast<EventKind>(tag & 3);
  event.time = Time{Duration{in.fixed<std::int64_t>()}};
  require(is_plausible(event.time));
  if (event.kind == EventKind::trade) {
    event.side = static_cast<Side>(detail);
    event.price = {in.fixed<std::int64_t>()};
    event.size = {(tag & has_wide_size) != 0 ? in.fixed<Int128>() : in.fixed<std::int64_t>()};
    if ((tag & has_id) != 0) event.trade_id = in.fixed<std::uint64_t>();
    require(event.side <= Side::sell &&
            (in_range(event.price) || event.price == Price::unknown()) &&
            event.size > Size{-size_limit} && event.size < Size{size_limit});
  } else if (event.kind == EventKind::quote) {
    event.bid = {in.fixed<std::int64_t>()};
    event.ask = {in.fixed<std::int64_t>()};
    require(in_range(event.bid) && in_range(event.ask));
  } else if (event.kind == EventKind::covariate) {
    event.bid = {in.fixed<std::int64_t>()};
    event.ask = {in.fixed<std::int64_t>()};
    require(std::isfinite(event.value()));
  } else {
    event.cause = static_cast<GapCause>(detail);
  }
}

}  // namespace

InputInfo combined(std::span<const InputInfo> inputs, const std::string& zone) {
  InputInfo all{.zone = zone == "UTC" ? "" : zone};
  for (const auto flag : content_flags) all.*flag = std::ranges::any_of(inputs, flag);
  return all;
}

BlockWriter::BlockWriter(const InputInfo& contents) : zone_(contents.zone.substr(0, 255)) {
  for (std::size_t bit = 0; bit < content_flags.size(); ++bit) {
    if (contents.*content_flags[bit]) flags_ |= static_cast<std::uint8_t>(1U << bit);
  }
}

std::string_view BlockWriter::write(std::span<const Event>& events, const BlockLabel& label) {
  char* out = block_.data() + sizeof(Header);
  out += zone_.copy(out, zone_.size());
  Symbol current;
  std::size_t count = 0;
  for (const Event& event : events) {
    const bool named = event.symbol != current;
    const std::size_t longest = longest_event_but_name + (named ? event.symbol.name().size() : 0);
    if (static_cast<std::size_t>(block_.data() + block_.size() - out) < longest) break;
    out = put_event(out, event, named);
    current = event.symbol;
    ++count;
  }
  const bool has_covariates =
      std::ranges::count(events.first(count), EventKind::covariate, &Event::kind) > 0;
  events = events.subspan(count);
  const std::string_view block(block_.data(), out);
  Header header{.version = has_covariates ? version : std::uint8_t{1},
                .flags = static_cast<std::uint8_t>(flags_ | (label.last ? last_flag : 0)),
                .length = static_cast<std::uint16_t>(block.size()),
                .count = static_cast<std::uint16_t>(count),
                .zone_length = static_cast<std::uint16_t>(zone_.size()),
                .origin = label.position.origin,
                .sequence = label.position.sequence,
                .clock = label.clock.time_since_epoch().count()};
  block_magic.copy(header.magic.data(), block_magic.size());
  put(block_.data(), header);
  put(block_.data() + offsetof(Header, checksum), checksum_of(block));
  return block;
}

std::string_view BlockWriter::write_empty(const BlockLabel& label) {
  std::span<const Event> none;
  return write(none, label);
}

std::size_t BlockReader::length_of(std::string_view header) {
  if (header.size() < sizeof(Header) || !header.starts_with(block_magic)) {
    throw std::invalid_argument("it is not a block of durcast's binary events");
  }
  const auto fields = load<Header>(&header.front());
  if (fields.version < 1 || fields.version > version) {
    throw std::invalid_argument(fmt::format(
        "it is in version {} of the binary events, and this durcast reads up to version {}",
        fields.version, version));
  }
  require(fields.length >= sizeof(Header) && fields.length <= max_block_length);
  return fields.length;
}

BlockLabel BlockReader::read(std::string_view block, std::vector<Event>& events) try {
  if (length_of(block) != block.size()) throw std::invalid_argument("its length is wrong");
  ByteCursor in(block);
  const auto header = in.fixed<Header>();
  if (header.checksum != checksum_of(block)) throw std::invalid_argument("its checksum is wrong");
  const Time clock{Duration{header.clock}};
  require(header.count <= max_block_length && is_plausible(clock) && header.sequence < INT64_MAX);
  flags_ = header.flags;
  if (const std::string_view zone = in.take(header.zone_length); zone != zone_) {
    if (!zone.empty()) Zone{std::string(zone)};
    zone_ = zone;
  }
  events.assign(header.count, {});
  Symbol current;
  for (Event& event : events) {
    const unsigned tag = in.fixed<std::uint8_t>();
    if ((tag & names_symbol) != 0) current = symbols_[in.take(in.fixed<std::uint8_t>())];
    event.symbol = current;
    take_values(in, tag, event);
  }
  if (!in.rest().empty()) throw std::invalid_argument("it is longer than its events");
  return {{header.origin, header.sequence}, clock, (header.flags & last_flag) != 0};
} catch (const OutOfBytes&) {
  throw std::invalid_argument("its events overrun the block");
}

InputInfo BlockReader::contents() const {
  InputInfo info{.format = "binary events", .zone = zone_, .may_gain_covariates = true};
  for (std::size_t bit = 0; bit < content_flags.size(); ++bit) {
    info.*content_flags[bit] = ((flags_ >> bit) & 1) != 0;
  }
  return info;
}

}  // namespace durcast::detail
