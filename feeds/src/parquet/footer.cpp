#include "parquet/footer.hpp"

#include <fmt/format.h>

#include "bytes/signatures.hpp"
#include "parquet/thrift.hpp"

namespace durcast::detail::parquet {
namespace {

/// One node of the schema's tree: a column, or a group of the nodes that follow it.
struct SchemaElement {
  std::string_view name;
  /// A group has none.
  std::optional<Physical> physical;
  std::uint64_t length = 0;
  Repetition repetition = Repetition::required;
  std::uint64_t children = 0;

  Logical logical = Logical::none;
  /// Decimal places, of a number or of a second.
  std::int64_t scale = 0;
  bool utc = true;
  bool is_signed = true;
};

/// Says in the terms of logical types what an older writer's ConvertedType means.
void apply_converted_type(std::uint64_t code, SchemaElement& element) {
  // Values of ConvertedType in parquet.thrift.
  constexpr std::uint64_t decimal = 5;
  constexpr std::uint64_t date = 6;
  constexpr std::uint64_t time_millis = 7;
  constexpr std::uint64_t time_micros = 8;
  constexpr std::uint64_t timestamp_micros = 10;
  constexpr std::uint64_t uint_8 = 11;
  constexpr std::uint64_t uint_64 = 14;
  constexpr std::uint64_t interval = 21;
  if (code == decimal) element.logical = Logical::decimal;
  if (code == date) element.logical = Logical::date;
  // The codes in this range are times and then timestamps, each in ms and in µs.
  if (code >= time_millis && code <= timestamp_micros) {
    element.logical = code <= time_micros ? Logical::time : Logical::timestamp;
    element.scale = code % 2 == 1 ? 3 : 6;
  }
  if (code >= uint_8 && code <= uint_64) element.is_signed = false;
  if (code == interval) element.logical = Logical::interval;
}

void read_logical_detail(ThriftReader& thrift, int id, SchemaElement& element) {
  if (element.logical == Logical::decimal && id == 1) element.scale = thrift.integer();
  if (element.logical == Logical::integer && id == 2) element.is_signed = thrift.flag();
  if (element.logical != Logical::time && element.logical != Logical::timestamp) return;
  if (id == 1) element.utc = thrift.flag();
  if (id == 2) thrift.fields([&](int unit) { element.scale = std::int64_t{3} * unit; });
}

ColumnSpec unreadable_column(const SchemaElement& element, std::string feature) {
  return {std::string(element.name), ColumnType::unreadable, 0, std::move(feature)};
}

/// The meaning that a logical type gives, unless it does not fit the physical type.
std::optional<ColumnType> annotated_type(const SchemaElement& element) {
  const bool whole = element.physical == Physical::int32 || element.physical == Physical::int64;
  const bool bytes = element.physical >= Physical::byte_array;
  // Arrow's widest decimal, of 256 bits, has 76 digits.
  constexpr std::int64_t most_places = 76;
  const bool known_unit = element.scale >= 3 && element.scale <= 9;
  switch (element.logical) {
    case Logical::decimal:
      if ((whole || bytes) && element.scale >= 0 && element.scale <= most_places)
        return ColumnType::decimal;
      break;
    case Logical::date:
      if (whole) return ColumnType::date;
      break;
    case Logical::time:
      if (whole && known_unit) return ColumnType::time_of_day;
      break;
    default:
      if (whole && known_unit) return element.utc ? ColumnType::instant : ColumnType::clock_time;
  }
  return {};
}

SchemaElement read_schema_element(ThriftReader& thrift) {
  SchemaElement element;
  std::uint64_t converted = 0;
  thrift.fields([&](int id) {
    if (id == 1) element.physical = thrift.code<Physical>();
    if (id == 2) element.length = static_cast<std::uint64_t>(thrift.integer());
    if (id == 3) element.repetition = thrift.code<Repetition>();
    if (id == 4) element.name = thrift.binary();
    if (id == 5) element.children = thrift.count();
    if (id == 6) converted = thrift.count();
    if (id == 7) element.scale = thrift.integer();
    if (id != 10) return;
    thrift.fields([&](int kind) {
      element.logical = static_cast<Logical>(std::min(kind, UINT8_MAX));
      thrift.fields([&](int detail) { read_logical_detail(thrift, detail, element); });
    });
  });
  if (element.logical == Logical::none) apply_converted_type(converted, element);
  return element;
}

/// What the element's values mean. `created_by` names the program that wrote the file.
ColumnSpec column_spec_of(const SchemaElement& element, std::string_view created_by) {
  if (!element.physical || element.children > 0 || element.repetition >= Repetition::repeated)
    return unreadable_column(element, "a nested type (a list, a map or a structure)");
  if (element.physical == Physical::fixed_byte_array &&
      (element.length == 0 || element.length > max_page_length))
    fail_damaged("a column's values have an impossible length");
  const std::string name(element.name);
  if (element.logical == Logical::float16) return unreadable_column(element, "the type FLOAT16");
  if (element.logical == Logical::interval) return unreadable_column(element, "the type INTERVAL");
  if (element.logical >= Logical::decimal && element.logical <= Logical::timestamp) {
    const auto type = annotated_type(element);
    if (!type) return unreadable_column(element, "an unknown kind of decimal, date or time");
    return {name, *type, type == ColumnType::date ? 0 : static_cast<int>(element.scale)};
  }
  switch (*element.physical) {
    case Physical::boolean:
      return {name, ColumnType::boolean};
    case Physical::int32:
    case Physical::int64:
      return {name, element.is_signed ? ColumnType::decimal : ColumnType::unsigned_decimal};
    case Physical::int96:
      // The type names no zone. Spark and Hive turn their stamps into UTC, and others do not.
      return {name,
              created_by.starts_with("parquet-mr") ? ColumnType::instant : ColumnType::clock_time,
              9};
    case Physical::float32:
      return {name, ColumnType::float32};
    case Physical::float64:
      return {name, ColumnType::float64};
    case Physical::byte_array:
    case Physical::fixed_byte_array:
      return {name, ColumnType::text};
  }
  return unreadable_column(
      element, fmt::format("physical type number {}", static_cast<int>(*element.physical)));
}

std::string footer_bytes(const RandomAccessFile& file) {
  constexpr std::size_t tail_length = 8;
  std::string tail(tail_length, '\0');
  if (file.size() >= parquet_magic.size() + tail_length)
    file.read_at(file.size() - tail_length, tail);
  if (tail.ends_with(encrypted_parquet_magic)) fail_unsupported("Parquet's encryption");
  if (!tail.ends_with(parquet_magic))
    throw std::runtime_error("it has no Parquet footer, so it is cut short or still being written");
  const std::size_t length = load<std::uint32_t>(tail.data());
  if (length > file.size() - tail_length - parquet_magic.size())
    fail_damaged("its footer would be longer than the file");
  if (length > max_footer_length) fail_too_long("its footer", max_footer_length);
  std::string bytes(length, '\0');
  file.read_at(file.size() - tail_length - length, bytes);
  return bytes;
}

void check_entry_count(std::size_t count) {
  if (count < max_schema_elements) return;
  throw std::runtime_error(
      fmt::format("it passes the limit of {} columns or keys of metadata", max_schema_elements));
}

void read_key_value(ThriftReader& thrift, Metadata& metadata) {
  check_entry_count(metadata.size());
  std::string_view key;
  std::string_view value;
  thrift.fields([&](int id) {
    if (id == 1) key = thrift.binary();
    if (id == 2) value = thrift.binary();
  });
  metadata.emplace(key, value);
}

/// Moves past an element and all that is under it, and returns how many of those hold values.
std::size_t take_subtree(const std::vector<SchemaElement>& schema, std::size_t& at) {
  std::size_t leaves = 0;
  for (std::uint64_t left = 1; left > 0; --left, ++at) {
    if (at == schema.size() || schema[at].children > schema.size())
      fail_damaged("its schema is not whole");
    left += schema[at].children;
    if (schema[at].children == 0 && schema[at].physical) ++leaves;
  }
  return leaves;
}

void read_chunk_metadata(ThriftReader& thrift, Chunk& chunk) {
  std::uint64_t dictionary = 0;
  thrift.fields([&](int id) {
    if (id == 4) chunk.codec = thrift.code<Codec>();
    if (id == 7) chunk.length = thrift.count();
    if (id == 9) chunk.offset = thrift.count();
    if (id == 11) dictionary = thrift.count();
  });
  // Some writers give 0 for a page that is absent.
  if (dictionary != 0 && (dictionary < chunk.offset || chunk.offset == 0))
    chunk.offset = dictionary;
}

Chunk read_chunk(ThriftReader& thrift) {
  Chunk chunk;
  thrift.fields([&](int id) {
    if (id == 1 && !thrift.binary().empty()) chunk.missing_feature = "data kept in another file";
    if (id == 3) read_chunk_metadata(thrift, chunk);
    if (id == 8 || id == 9) chunk.missing_feature = "Parquet's encryption";
  });
  return chunk;
}

}  // namespace

Footer::Footer(const RandomAccessFile& file) : bytes_(footer_bytes(file)) {
  ThriftReader thrift(bytes_);
  std::vector<SchemaElement> schema;
  std::string_view created_by;
  const auto add_element = [&] {
    check_entry_count(schema.size());
    schema.push_back(read_schema_element(thrift));
  };
  const auto count_group = [&] {
    if (groups_left_++ == 0) next_group_ = bytes_.size() - thrift.rest().size();
  };
  thrift.fields([&](int id) {
    if (id == 2) thrift.elements(add_element);
    if (id == 3) rows_left_ = thrift.count();
    if (id == 4) thrift.elements(count_group);
    if (id == 5) thrift.elements([&] { read_key_value(thrift, metadata); });
    if (id == 6) created_by = thrift.binary();
  });
  for (std::size_t at = 1; at < schema.size(); chunk_count_ += take_subtree(schema, at)) {
    const SchemaElement& element = schema[at];
    columns.push_back(column_spec_of(element, created_by));
    storage.push_back({.physical = element.physical.value_or(Physical::boolean),
                       .length = element.length,
                       .optional = element.repetition == Repetition::optional,
                       .chunk = chunk_count_});
  }
  if (columns.empty()) throw std::runtime_error("it has no columns");
}

std::optional<RowGroup> Footer::next_row_group() {
  if (groups_left_ == 0) {
    if (rows_left_ > 0) fail_damaged("it has fewer rows than its footer says");
    return {};
  }
  --groups_left_;
  RowGroup group;
  ThriftReader thrift(std::string_view(bytes_).substr(next_group_));
  const auto add_chunk = [&] {
    check_entry_count(group.chunks.size());
    group.chunks.push_back(read_chunk(thrift));
  };
  thrift.fields([&](int id) {
    if (id == 1) thrift.elements(add_chunk);
    if (id == 3) group.rows = thrift.count();
  });
  if (group.chunks.size() != chunk_count_) fail_damaged("a row group does not fit the schema");
  next_group_ = bytes_.size() - thrift.rest().size();
  rows_left_ -= std::min(rows_left_, group.rows);
  return group;
}

}  // namespace durcast::detail::parquet
