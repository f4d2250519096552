#include "parquet/arrow_schema.hpp"

#include <openssl/evp.h>

namespace durcast::detail::parquet {
namespace {

std::string from_base64(std::string_view text) {
  std::string bytes(text.size(), '\0');
  const int length = EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()),
                                     reinterpret_cast<const unsigned char*>(text.data()),
                                     static_cast<int>(text.size()));
  if (length < 0) fail_damaged("its Arrow schema is not Base64");
  bytes.resize(length);
  return bytes;
}

/// A FlatBuffers table. It starts with an offset to its vtable, which lists the fields' offsets.
class FlatTable {
 public:
  /// `pointer` is the position in `bytes` of the offset that points to the table.
  FlatTable(std::string_view bytes, std::size_t pointer) : bytes_(bytes), start_(follow(pointer)) {}

  template <class T>
  [[nodiscard]] T number(std::size_t field, T if_absent) const {
    const std::size_t place = place_of(field);
    return place == 0 ? if_absent : from(place).fixed<T>();
  }
  [[nodiscard]] FlatTable table(std::size_t field) const {
    if (place_of(field) == 0) fail_damaged("its Arrow schema is not whole");
    return {bytes_, place_of(field)};
  }
  [[nodiscard]] std::string_view text(std::size_t field) const {
    return place_of(field) == 0 ? "" : from(follow(place_of(field))).take_counted();
  }
  [[nodiscard]] std::vector<FlatTable> tables(std::size_t field) const {
    std::vector<FlatTable> all;
    if (place_of(field) == 0) return all;
    const std::size_t list = follow(place_of(field));
    const std::size_t count = from(list).fixed<std::uint32_t>();
    if (count > max_schema_elements) fail_damaged("its Arrow schema is too long");
    for (std::size_t i = 1; i <= count; ++i) all.emplace_back(bytes_, list + 4 * i);
    return all;
  }

 private:
  [[nodiscard]] ByteCursor from(std::size_t place) const {
    ByteCursor cursor(bytes_);
    cursor.take(place);
    return cursor;
  }
  [[nodiscard]] std::size_t follow(std::size_t pointer) const {
    return pointer + from(pointer).fixed<std::uint32_t>();
  }
  /// The field's position in the buffer, or 0 if the field is absent.
  [[nodiscard]] std::size_t place_of(std::size_t field) const {
    ByteCursor places = from(start_ - static_cast<std::size_t>(from(start_).fixed<std::int32_t>()));
    if (places.fixed<std::uint16_t>() < 6 + 2 * field) return 0;
    places.take(2 + 2 * field);
    const auto offset = places.fixed<std::uint16_t>();
    return offset == 0 ? 0 : start_ + offset;
  }

  std::string_view bytes_;
  std::size_t start_;
};

}  // namespace

// The fields' numbers are those of Arrow's Message.fbs and Schema.fbs.
ArrowSchema parse_arrow_schema(std::string_view base64) {
  constexpr std::uint8_t timestamp_type = 10;
  constexpr std::uint8_t duration_type = 18;
  constexpr std::size_t longest_zone = 64;
  constexpr std::size_t longest_entry = 1024;
  const std::string bytes = from_base64(base64);
  // The message follows its length, and in all but the oldest files a marker before that.
  const FlatTable schema = FlatTable(bytes, bytes.starts_with("\xff\xff\xff\xff") ? 8 : 4).table(2);
  ArrowSchema result;
  for (const FlatTable& field : schema.tables(1)) {
    ArrowSchema::Column& column = result.columns.emplace_back();
    const auto type = field.number<std::uint8_t>(2, 0);
    if (type == duration_type)
      column.duration_scale = 3 * (field.table(3).number<std::uint16_t>(0, 1) % 4);
    if (type == timestamp_type) column.zone = field.table(3).text(1).substr(0, longest_zone);
  }
  // Entries may alias the same bytes, so copying long ones could exhaust memory. None is needed
  // here.
  for (const FlatTable& entry : schema.tables(2)) {
    if (entry.text(0).size() + entry.text(1).size() <= longest_entry)
      result.metadata.emplace(entry.text(0), entry.text(1));
  }
  return result;
}

}  // namespace durcast::detail::parquet
