#include "parquet/thrift.hpp"

#include <utility>

#include <fmt/format.h>

namespace durcast::detail::parquet {
namespace {

ThriftType type_in(unsigned nibble) {
  const auto type = static_cast<ThriftType>(nibble & 15);
  if (type == ThriftType::stop || type > ThriftType::uuid)
    fail_damaged("a field has no known type");
  return type;
}

void enter_level(int& depth) {
  if (++depth <= max_nesting) return;
  throw std::runtime_error(fmt::format("its metadata is nested more than {} deep", max_nesting));
}

}  // namespace

void ThriftReader::begin_value(bool fits) {
  if (!fits) fail_damaged("a field has the wrong type");
  type_ = ThriftType::stop;
}

void ThriftReader::fields(const std::function<void(int)>& visit) {
  begin_value(type_ == ThriftType::structure);
  enter_level(depth_);
  std::int16_t id = 0;
  while (const auto head = bytes_.fixed<std::uint8_t>()) {
    id = static_cast<std::int16_t>(head >= 16 ? id + (head >> 4) : bytes_.zigzag());
    type_ = type_in(head);
    visit(id);
    skip_unread();
  }
  --depth_;
}

// Each element takes at least a byte, so a corrupt count soon exhausts the input.
void ThriftReader::visit_element(ThriftType type, const std::function<void()>& visit) {
  type_ = type;
  if (type == ThriftType::yes || type == ThriftType::no)
    type_ = bytes_.fixed<std::uint8_t>() == 1 ? ThriftType::yes : ThriftType::no;
  visit();
  skip_unread();
}

void ThriftReader::elements(const std::function<void()>& visit) {
  begin_value(type_ == ThriftType::list || type_ == ThriftType::set);
  enter_level(depth_);
  const auto head = bytes_.fixed<std::uint8_t>();
  for (std::uint64_t left = head >> 4 == 15 ? bytes_.varint() : head >> 4; left > 0; --left)
    visit_element(type_in(head), visit);
  --depth_;
}

std::int64_t ThriftReader::integer() {
  const bool one_byte = type_ == ThriftType::i8;
  begin_value(type_ >= ThriftType::i8 && type_ <= ThriftType::i64);
  return one_byte ? bytes_.fixed<std::int8_t>() : bytes_.zigzag();
}

std::uint64_t ThriftReader::count() {
  const std::int64_t value = integer();
  if (value < 0) fail_damaged("a count is negative");
  return static_cast<std::uint64_t>(value);
}

bool ThriftReader::flag() {
  const bool value = type_ == ThriftType::yes;
  begin_value(value || type_ == ThriftType::no);
  return value;
}

std::string_view ThriftReader::binary() {
  begin_value(type_ == ThriftType::binary);
  return bytes_.take(bytes_.varint());
}

void ThriftReader::skip_unread() {
  switch (type_) {
    case ThriftType::stop:
    case ThriftType::yes:
    case ThriftType::no:
      break;
    case ThriftType::real:
    case ThriftType::uuid:
      bytes_.take(type_ == ThriftType::real ? 8 : 16);
      break;
    case ThriftType::binary:
      binary();
      break;
    case ThriftType::list:
    case ThriftType::set:
      elements([] {});
      break;
    case ThriftType::map: {
      enter_level(depth_);
      std::uint64_t left = bytes_.varint();
      for (const unsigned types = left > 0 ? bytes_.fixed<std::uint8_t>() : 0; left > 0; --left) {
        visit_element(type_in(types >> 4), [] {});
        visit_element(type_in(types), [] {});
      }
      --depth_;
      break;
    }
    case ThriftType::structure:
      fields([](int /*id*/) {});
      break;
    default:
      integer();
  }
  type_ = ThriftType::stop;
}

ThriftWriter& ThriftWriter::field(int id, ThriftType type, std::string_view value) {
  fields_ += static_cast<char>((id - std::exchange(last_id_, id)) << 4 | static_cast<int>(type));
  fields_ += value;
  return *this;
}

ThriftWriter& ThriftWriter::flag(int id, bool value) {
  return field(id, value ? ThriftType::yes : ThriftType::no, "");
}

ThriftWriter& ThriftWriter::binary(int id, std::string_view value) {
  return field(id, ThriftType::binary, binary_element(value));
}

ThriftWriter& ThriftWriter::structure(int id, const ThriftWriter& value) {
  return field(id, ThriftType::structure, value.bytes());
}

ThriftWriter& ThriftWriter::list(int id, ThriftType type, std::size_t count,
                                 std::string_view elements) {
  std::string value(
      1, static_cast<char>(std::min<std::size_t>(count, 15) << 4 | static_cast<unsigned>(type)));
  if (count >= 15) append_varint(value, count);
  return field(id, ThriftType::list, value.append(elements));
}

std::string ThriftWriter::element(std::int64_t value) {
  std::string bytes;
  append_varint(bytes, static_cast<std::uint64_t>(value) << 1 ^ (value < 0 ? UINT64_MAX : 0));
  return bytes;
}

std::string ThriftWriter::binary_element(std::string_view value) {
  std::string bytes;
  append_varint(bytes, value.size());
  return bytes.append(value);
}

}  // namespace durcast::detail::parquet
