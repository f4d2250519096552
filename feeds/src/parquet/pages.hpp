#pragma once

#include <future>
#include <optional>
#include <vector>

#include "parquet/footer.hpp"
#include "parquet/page_buffer.hpp"

namespace durcast::detail::parquet {

/// An unpacked page of either version. Its bytes are in a PageBuffer, and so are padded.
struct Page {
  /// The number of values, including nulls.
  std::uint64_t count = 0;
  Encoding encoding = Encoding::plain;
  /// An optional column's definition levels, RLE-encoded: 1 for a value and 0 for a null.
  std::string_view levels;
  std::string_view values;
};

/// A page of data, and any dictionary that comes just before it.
struct LoadedPages {
  std::optional<Page> dictionary;
  Page data;
  /// What is left of the chunk.
  Chunk rest;
  PageBuffer stored;
  PageBuffer unpacked;
  PageBuffer dictionary_bytes;

  [[nodiscard]] std::size_t length() const {
    return data.levels.size() + data.values.size() + (dictionary ? dictionary->values.size() : 0);
  }
};

/// Reads a column's pages in order, and verifies any checksums. Decompression takes about as long
/// as all the other work, so the next run of pages is decompressed on another thread while the
/// current run is decoded. Faults throw std::runtime_error.
class PageReader {
 public:
  PageReader(const RandomAccessFile& file, bool optional) : file_(file), optional_(optional) {}

  /// `following` is the chunk that will be started next, or an empty one.
  void start(const Chunk& chunk, const Chunk& following);
  /// A dictionary is valid until the next dictionary, and the data until the next call.
  const LoadedPages& next();

 private:
  using Run = std::vector<LoadedPages>;
  [[nodiscard]] Run load_run(const Chunk& chunk, std::size_t length, Run buffers) const;
  void next_run();

  const RandomAccessFile& file_;
  bool optional_;
  Chunk rest_;
  Chunk following_;
  Run run_;
  std::size_t taken_ = 0;
  /// The target size of a run in bytes. The first run is one page, which is enough for a preview.
  std::size_t run_length_ = 0;
  PageBuffer dictionary_;
  /// The run being prefetched from the start of `ahead_of_`.
  std::future<Run> ahead_;
  Chunk ahead_of_;
};

}  // namespace durcast::detail::parquet
