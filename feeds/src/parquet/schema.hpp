#pragma once

#include <optional>
#include <string_view>

#include <feeds/columns.hpp>

#include "parquet/format.hpp"
#include "parquet/thrift.hpp"

namespace durcast::detail::parquet {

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

SchemaElement read_schema_element(ThriftReader& thrift);
/// What the element's values mean. `created_by` names the program that wrote the file.
ColumnSpec column_spec_of(const SchemaElement& element, std::string_view created_by);

}  // namespace durcast::detail::parquet
