#pragma once

#include <future>
#include <optional>

#include "parquet/footer.hpp"
#include "parquet/page_buffer.hpp"

namespace durcast::detail::parquet {

/// An unpacked page of either version. Its bytes are in a PageBuffer, and so are padded.
struct Page {
  /// With the nulls.
  std::uint64_t count = 0;
  Encoding encoding = Encoding::plain;
  /// Of an optional column: runs of 1 for each value and 0 for each null.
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
};

/// Reads a column's pages in order, and verifies any checksums. Unpacking takes about as long as
/// all else, so while a large page is decoded, the next is unpacked on another thread. Faults throw
/// std::runtime_error.
class PageReader {
 public:
  PageReader(const RandomAccessFile& file, bool optional) : file_(file), optional_(optional) {}

  /// `following` is the chunk that will be started next, or an empty one.
  void start(const Chunk& chunk, const Chunk& following);
  /// A dictionary is valid until the next dictionary, and the data until the next call.
  const LoadedPages& next();

 private:
  const RandomAccessFile& file_;
  bool optional_;
  Chunk rest_;
  Chunk following_;
  LoadedPages current_;
  PageBuffer dictionary_;
  /// The pages at the start of `ahead_of_`.
  std::future<LoadedPages> ahead_;
  Chunk ahead_of_;
};

}  // namespace durcast::detail::parquet
