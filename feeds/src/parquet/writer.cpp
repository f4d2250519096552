// Each column chunk is one Snappy-compressed version 1 data page, which every reader supports.
// Texts are dictionary-encoded, and times have min/max statistics so that readers can skip row
// groups.

#include <algorithm>
#include <bit>
#include <utility>

#include <snappy-c.h>

#include <feeds/parquet_writer.hpp>
#include <feeds/text.hpp>

#include "bytes/signatures.hpp"
#include "parquet/thrift.hpp"
#include "text/name_table.hpp"

namespace durcast::detail {
namespace parquet {
namespace {

using Type = ParquetWriter::Type;

/// The numbers in `width` bits each, padded to a multiple of eight numbers.
void append_bits(std::string& out, std::span<const std::uint32_t> numbers, unsigned width) {
  const std::size_t end = out.size() + (numbers.size() + 7) / 8 * width;
  std::uint64_t bits = 0;
  unsigned held = 0;
  for (const std::uint32_t number : numbers) {
    bits |= std::uint64_t{number} << held;
    for (held += width; held >= 8; held -= 8, bits >>= 8) out += static_cast<char>(bits);
  }
  if (held > 0) out += static_cast<char>(bits);
  out.resize(end);
}

/// The RLE encoding: one run if the numbers are all the same, and otherwise packed bits.
std::string runs_of(std::span<const std::uint32_t> numbers, unsigned width) {
  std::string out;
  if (std::ranges::adjacent_find(numbers, std::not_equal_to{}) == numbers.end()) {
    append_varint(out, numbers.size() << 1);
    out.append(reinterpret_cast<const char*>(numbers.data()), (width + 7) / 8);
  } else {
    append_varint(out, (numbers.size() + 7) / 8 << 1 | 1);
    append_bits(out, numbers, width);
  }
  return out;
}

bool is_time(Type type) { return type == Type::time || type == Type::optional_time; }
bool is_optional(Type type) { return type == Type::optional_real || type == Type::optional_time; }

Physical physical_of(Type type) {
  return is_time(type)        ? Physical::int64
         : type == Type::text ? Physical::byte_array
         : type == Type::flag ? Physical::boolean
                              : Physical::float64;
}

std::string schema_element_of(const ParquetWriter::Column& column) {
  constexpr int utf8 = 0;
  constexpr int nanoseconds = 3;
  ThriftWriter element;
  element.code(1, physical_of(column.type))
      .code(3, is_optional(column.type) ? Repetition::optional : Repetition::required)
      .binary(4, column.name);
  if (column.type == Type::text)
    element.i32(6, utf8).structure(10,
                                   ThriftWriter().structure(static_cast<int>(Logical::string), {}));
  if (is_time(column.type)) {
    ThriftWriter timestamp;
    timestamp.flag(1, true).structure(2, ThriftWriter().structure(nanoseconds, {}));
    element.structure(10,
                      ThriftWriter().structure(static_cast<int>(Logical::timestamp), timestamp));
  }
  return element.bytes();
}

/// One column of the row group that is being filled.
struct PendingChunk {
  ParquetWriter::Column column;
  /// PLAIN-encoded values or, for a text column, the dictionary.
  std::string plain;
  /// For each row: a text's index, a flag, or whether an optional value is present.
  std::vector<std::uint32_t> numbers;
  NameTable<std::uint32_t> indices;
  std::int64_t least = INT64_MAX;
  std::int64_t greatest = INT64_MIN;

  [[nodiscard]] std::string take_data_page() {
    std::string page;
    if (column.type == Type::text) {
      const auto width = static_cast<unsigned>(std::bit_width((indices.size() - 1) | 1));
      page = static_cast<char>(width) + runs_of(numbers, width);
    } else if (column.type == Type::flag) {
      append_bits(page, numbers, 1);
    } else if (is_optional(column.type)) {
      const std::string levels = runs_of(numbers, 1);
      append_fixed(page, static_cast<std::uint32_t>(levels.size()));
      page.append(levels).append(plain);
    } else {
      page = std::move(plain);
    }
    return page;
  }

  [[nodiscard]] ThriftWriter statistics() const {
    ThriftWriter result;
    result.i64(3, is_optional(column.type) ? std::ranges::count(numbers, 0U) : 0);
    if (!is_time(column.type) || plain.empty()) return result;
    return result.binary(5, {reinterpret_cast<const char*>(&greatest), sizeof greatest})
        .binary(6, {reinterpret_cast<const char*>(&least), sizeof least});
  }
};

}  // namespace
}  // namespace parquet

struct ParquetWriter::State {
  using ThriftWriter = parquet::ThriftWriter;
  using ThriftType = parquet::ThriftType;
  using Encoding = parquet::Encoding;

  /// Returns the uncompressed length of the page, including its header.
  std::int64_t write_page(parquet::PageType type, const ThriftWriter& details,
                          std::string_view page) {
    std::size_t length = snappy_max_compressed_length(page.size());
    packed.resize(length);
    snappy_compress(page.data(), page.size(), packed.data(), &length);
    packed.resize(length);
    const std::string header = ThriftWriter()
                                   .code(1, type)
                                   .i32(2, std::ssize(page))
                                   .i32(3, std::ssize(packed))
                                   .i32(4, static_cast<std::int32_t>(checksum(packed)))
                                   .structure(type == parquet::PageType::data ? 5 : 7, details)
                                   .bytes();
    write(header);
    write(packed);
    return std::ssize(header) + std::ssize(page);
  }

  /// Returns the chunk's footer entry, and adds its uncompressed length to `group_length`.
  std::string write_chunk(parquet::PendingChunk& chunk, std::int64_t& group_length) {
    const bool has_dictionary = chunk.column.type == Type::text;
    const std::int64_t start = offset;
    std::int64_t length = 0;
    if (has_dictionary) {
      length += write_page(
          parquet::PageType::dictionary,
          ThriftWriter().i32(1, std::ssize(chunk.indices)).code(2, Encoding::plain), chunk.plain);
    }
    const std::int64_t data_start = offset;
    ThriftWriter details;
    details.i32(1, rows).code(2, has_dictionary ? Encoding::rle_dictionary : Encoding::plain);
    details.code(3, Encoding::rle).code(4, Encoding::rle);
    length += write_page(parquet::PageType::data, details, chunk.take_data_page());
    group_length += length;

    std::string encodings = ThriftWriter::element(static_cast<int>(Encoding::plain)) +
                            ThriftWriter::element(static_cast<int>(Encoding::rle));
    if (has_dictionary)
      encodings += ThriftWriter::element(static_cast<int>(Encoding::rle_dictionary));
    ThriftWriter metadata;
    metadata.code(1, parquet::physical_of(chunk.column.type))
        .list(2, ThriftType::i32, has_dictionary ? 3 : 2, encodings)
        .list(3, ThriftType::binary, 1, ThriftWriter::binary_element(chunk.column.name))
        .code(4, parquet::Codec::snappy)
        .i64(5, rows)
        .i64(6, length)
        .i64(7, offset - start)
        .i64(9, data_start);
    if (has_dictionary) metadata.i64(11, start);
    metadata.structure(12, chunk.statistics());
    return ThriftWriter().i64(2, 0).structure(3, metadata).bytes();
  }

  void write_row_group() {
    std::string entries;
    std::int64_t length = 0;
    // After a failed write the file cannot be finished.
    open = false;
    for (parquet::PendingChunk& chunk : chunks) {
      entries += write_chunk(chunk, length);
      chunk = {chunk.column};
    }
    open = true;
    groups += ThriftWriter()
                  .list(1, ThriftType::structure, chunks.size(), entries)
                  .i64(2, length)
                  .i64(3, rows)
                  .bytes();
    ++group_count;
    total_rows += std::exchange(rows, 0);
  }

  void write_footer() {
    std::string schema = ThriftWriter().binary(4, "schema").i32(5, std::ssize(chunks)).bytes();
    std::string orders;
    for (const parquet::PendingChunk& chunk : chunks) {
      schema += parquet::schema_element_of(chunk.column);
      orders += ThriftWriter().structure(1, {}).bytes();
    }
    std::string footer = ThriftWriter()
                             .i32(1, 2)
                             .list(2, ThriftType::structure, chunks.size() + 1, schema)
                             .i64(3, total_rows)
                             .list(4, ThriftType::structure, group_count, groups)
                             .binary(6, "durcast")
                             .list(7, ThriftType::structure, chunks.size(), orders)
                             .bytes();
    parquet::append_fixed(footer, static_cast<std::uint32_t>(footer.size()));
    write(footer.append(parquet_magic));
  }

  void write(std::string_view bytes) {
    file.write(bytes);
    offset += std::ssize(bytes);
  }

  parquet::PendingChunk& next_chunk() { return chunks[next_column]; }

  OutputFile& file;
  std::int64_t rows_per_group;
  std::vector<parquet::PendingChunk> chunks;
  std::size_t next_column = 0;
  std::int64_t rows = 0;
  std::int64_t total_rows = 0;
  std::int64_t offset = 0;
  /// The finished row groups' entries in the footer.
  std::string groups;
  std::size_t group_count = 0;
  std::string packed;
  bool open = true;
};

bool is_parquet_name(std::string_view path) { return lower_case(path).ends_with(".parquet"); }

ParquetWriter::ParquetWriter(OutputFile& file, const std::vector<Column>& columns) {
  constexpr std::int64_t values_per_group = 1 << 20;
  state_ = std::make_unique<State>(
      State{file, std::clamp<std::int64_t>(values_per_group / std::ssize(columns), 1, 1 << 17)});
  for (const Column& column : columns) state_->chunks.push_back({column});
  state_->write(parquet_magic);
}

ParquetWriter::~ParquetWriter() {
  try {
    finish();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): `finish` reports it if called.
  }
}

ParquetWriter& ParquetWriter::advance() {
  if (++state_->next_column < state_->chunks.size()) return *this;
  state_->next_column = 0;
  if (++state_->rows == state_->rows_per_group) state_->write_row_group();
  return *this;
}

ParquetWriter& ParquetWriter::time(Time value) {
  parquet::PendingChunk& chunk = state_->next_chunk();
  const std::int64_t count = value.time_since_epoch().count();
  parquet::append_fixed(chunk.plain, count);
  chunk.least = std::min(chunk.least, count);
  chunk.greatest = std::max(chunk.greatest, count);
  return advance();
}

ParquetWriter& ParquetWriter::text(std::string_view value) {
  parquet::PendingChunk& chunk = state_->next_chunk();
  chunk.numbers.push_back(chunk.indices.find(value, [&] {
    parquet::append_fixed(chunk.plain, static_cast<std::uint32_t>(value.size()));
    chunk.plain += value;
    return static_cast<std::uint32_t>(chunk.indices.size());
  }));
  return advance();
}

ParquetWriter& ParquetWriter::real(double value) {
  parquet::append_fixed(state_->next_chunk().plain, value);
  return advance();
}

ParquetWriter& ParquetWriter::optional_real(std::optional<double> value) {
  state_->next_chunk().numbers.push_back(value ? 1 : 0);
  return value ? real(*value) : advance();
}

ParquetWriter& ParquetWriter::optional_time(std::optional<Time> value) {
  state_->next_chunk().numbers.push_back(value ? 1 : 0);
  return value ? time(*value) : advance();
}

ParquetWriter& ParquetWriter::flag(bool value) {
  state_->next_chunk().numbers.push_back(value ? 1 : 0);
  return advance();
}

void ParquetWriter::finish() {
  if (!state_->open || state_->next_column != 0) return;
  if (state_->rows > 0) state_->write_row_group();
  state_->open = false;
  state_->write_footer();
}

}  // namespace durcast::detail
