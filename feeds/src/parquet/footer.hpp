#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include <feeds/columns.hpp>

#include "bytes/random_access_file.hpp"
#include "parquet/format.hpp"

namespace durcast::detail::parquet {

/// How the values of a top-level column are stored.
struct Storage {
  Physical physical = Physical::boolean;
  /// Of a fixed byte array.
  std::size_t length = 0;
  bool optional = false;
  /// Decimals stored as bytes are big-endian, except in NautilusTrader's files.
  bool little_endian = false;
  /// The column's index among a row group's chunks. A nested column has several chunks.
  std::size_t chunk = 0;
};

/// One column of one row group.
struct Chunk {
  Codec codec = Codec::none;
  std::uint64_t offset = 0;
  std::uint64_t length = 0;
  /// The unsupported feature that the chunk uses, or empty.
  std::string_view missing_feature;

  friend bool operator==(const Chunk&, const Chunk&) = default;
};

struct RowGroup {
  std::uint64_t rows = 0;
  std::vector<Chunk> chunks;
};

using Metadata = std::map<std::string, std::string, std::less<>>;

/// A Parquet file's footer: its schema, metadata and row groups. Faults throw std::runtime_error.
class Footer {
 public:
  explicit Footer(const RandomAccessFile& file);

  /// Empty after the last. Each is parsed only when it is reached.
  std::optional<RowGroup> next_row_group();

  /// These two have an entry for each top-level column.
  std::vector<ColumnSpec> columns;
  std::vector<Storage> storage;
  Metadata metadata;

 private:
  std::string bytes_;
  /// Where the next row group starts in `bytes_`.
  std::size_t next_group_ = 0;
  std::uint64_t groups_left_ = 0;
  std::uint64_t rows_left_ = 0;
  std::size_t chunk_count_ = 0;
};

}  // namespace durcast::detail::parquet
