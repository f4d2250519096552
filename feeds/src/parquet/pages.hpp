#pragma once

#include <optional>

#include "parquet/footer.hpp"
#include "parquet/page_buffer.hpp"

namespace durcast::detail::parquet {

/// An unpacked page of either version. Its bytes are in a PageBuffer, and so are padded.
struct Page {
  bool is_dictionary = false;
  /// With the nulls.
  std::uint64_t count = 0;
  Encoding encoding = Encoding::plain;
  /// Of an optional column: runs of 1 for each value and 0 for each null.
  std::string_view levels;
  std::string_view values;
};

/// Reads a chunk's pages one at a time, and verifies any checksums. Faults throw
/// std::runtime_error.
class PageReader {
 public:
  PageReader(const RandomAccessFile& file, bool optional) : file_(file), optional_(optional) {}

  void start(const Chunk& chunk);
  /// A dictionary is valid until the next dictionary, and any other page until the next call.
  Page next();

 private:
  struct Header;
  Header next_header();
  std::string_view read_body(const Header& header, PageBuffer& buffer);
  std::string_view unpack(std::string_view stored, std::uint64_t length, PageBuffer& buffer) const;
  Page data_page(const Header& header);

  const RandomAccessFile& file_;
  bool optional_;
  Codec codec_ = Codec::none;
  std::uint64_t offset_ = 0;
  std::uint64_t end_ = 0;
  PageBuffer stored_;
  PageBuffer unpacked_;
  PageBuffer dictionary_;
};

}  // namespace durcast::detail::parquet
