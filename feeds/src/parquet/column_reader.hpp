#pragma once

#include <memory>

#include "parquet/footer.hpp"

namespace durcast::detail::parquet {

/// Decodes one column, holding one page and its dictionary. Faults throw std::runtime_error.
class ColumnReader {
 public:
  virtual ~ColumnReader() = default;
  /// `following` is the chunk that will be started next, or an empty one.
  virtual void start(const Chunk& chunk, const Chunk& following) = 0;
  /// Advances past exhausted pages, and returns the number of rows left in the current page.
  virtual std::uint64_t rows_in_page() = 0;
  /// `rows` must not exceed `rows_in_page()` or a batch. The values are valid until the next call
  /// of any method.
  virtual ColumnValues read(std::size_t rows) = 0;
};

/// The file must outlive the result.
std::unique_ptr<ColumnReader> column_reader(const RandomAccessFile& file, const ColumnSpec& spec,
                                            const Storage& storage);

}  // namespace durcast::detail::parquet
