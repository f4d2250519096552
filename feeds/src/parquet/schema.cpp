#include "parquet/schema.hpp"

#include <fmt/format.h>

namespace durcast::detail::parquet {
namespace {

/// Says in the terms of logical types what an older writer's ConvertedType means.
void apply_converted_type(std::uint64_t code, SchemaElement& element) {
  if (code == 5) element.logical = Logical::decimal;
  if (code == 6) element.logical = Logical::date;
  if (code >= 7 && code <= 10) {  // Times and then timestamps, each in ms and in µs.
    element.logical = code <= 8 ? Logical::time : Logical::timestamp;
    element.scale = code % 2 == 1 ? 3 : 6;
  }
  if (code >= 11 && code <= 14) element.is_signed = false;
  if (code == 21) element.logical = Logical::interval;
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
  const bool known_unit = element.scale >= 3 && element.scale <= 9;
  switch (element.logical) {
    case Logical::decimal:
      if ((whole || bytes) && element.scale >= 0 && element.scale <= 76) return ColumnType::decimal;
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

}  // namespace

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

}  // namespace durcast::detail::parquet
