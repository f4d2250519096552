#include "parquet/footer.hpp"

#include <fmt/format.h>

#include "parquet/schema.hpp"
#include "parquet/thrift.hpp"

namespace durcast::detail::parquet {
namespace {

std::string footer_bytes(const RandomAccessFile& file) {
  constexpr std::size_t tail_length = 8;
  std::string tail(tail_length, '\0');
  if (file.size() >= magic.size() + tail_length) file.read_at(file.size() - tail_length, tail);
  if (tail.ends_with(encrypted_magic)) fail_unsupported("Parquet's encryption");
  if (!tail.ends_with(magic))
    throw std::runtime_error("it has no Parquet footer, so it is cut short or still being written");
  const std::size_t length = load<std::uint32_t>(tail.data());
  if (length > file.size() - tail_length - magic.size())
    fail_damaged("its footer would be longer than the file");
  if (length > max_footer_length) {
    throw std::runtime_error(
        fmt::format("its footer is longer than the limit of {} MiB", max_footer_length >> 20));
  }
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
