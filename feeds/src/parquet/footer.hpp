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
  /// Decimals in bytes are big-endian, but for one vendor's.
  bool little_endian = false;
  /// Its place among a row group's chunks, of which a nested column has several.
  std::size_t chunk = 0;
};

/// One column of one row group.
struct Chunk {
  Codec codec = Codec::none;
  std::uint64_t offset = 0;
  std::uint64_t length = 0;
  /// What reading it would need, if it is not an ordinary chunk.
  std::string_view missing_feature;

  friend bool operator==(const Chunk&, const Chunk&) = default;
};

struct RowGroup {
  std::uint64_t rows = 0;
  std::vector<Chunk> chunks;
};

using Metadata = std::map<std::string, std::string, std::less<>>;

/// What the end of a file says of it. Faults throw std::runtime_error.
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
