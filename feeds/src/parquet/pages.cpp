#include "parquet/pages.hpp"

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "parquet/codecs.hpp"
#include "parquet/thrift.hpp"

namespace durcast::detail::parquet {

struct PageReader::Header {
  explicit Header(ThriftReader& thrift) {
    thrift.fields([&](int id) {
      if (id == 1) type = thrift.code<PageType>();
      if (id == 2) length = thrift.count();
      if (id == 3) stored_length = thrift.count();
      if (id == 4) crc = static_cast<std::uint32_t>(thrift.integer());
      if (id == 5 || id == 7)
        thrift.fields([&](int part) { read_first_version(thrift, part, id); });
      if (id == 8) thrift.fields([&](int part) { read_second_version(thrift, part); });
    });
  }

  /// A dictionary's header starts as that of a data page does.
  void read_first_version(ThriftReader& thrift, int id, int parent) {
    if (id == 1) count = thrift.count();
    if (id == 2) encoding = thrift.code<Encoding>();
    if (id == 3 && parent == 5) level_encoding = thrift.code<Encoding>();
  }

  void read_second_version(ThriftReader& thrift, int id) {
    if (id == 1) count = thrift.count();
    if (id == 4) encoding = thrift.code<Encoding>();
    if (id == 5) levels_length = thrift.count();
    if (id == 6) repetitions_length = thrift.count();
    if (id == 7) compressed = thrift.flag();
  }

  PageType type = PageType::index;
  std::uint64_t length = 0;
  std::uint64_t stored_length = 0;
  std::optional<std::uint32_t> crc;
  std::uint64_t count = 0;
  Encoding encoding = Encoding::plain;
  Encoding level_encoding = Encoding::rle;
  std::uint64_t levels_length = 0;
  std::uint64_t repetitions_length = 0;
  bool compressed = true;
};

void PageReader::start(const Chunk& chunk) {
  if (!chunk.missing_feature.empty()) fail_unsupported(chunk.missing_feature);
  if (chunk.offset < magic.size() || chunk.offset > file_.size() ||
      chunk.length > file_.size() - chunk.offset)
    fail_damaged("its data would lie outside the file");
  codec_ = chunk.codec;
  offset_ = chunk.offset;
  end_ = chunk.offset + chunk.length;
}

// A header does not say how long it is, so ever more is read until it is whole.
PageReader::Header PageReader::next_header() {
  if (offset_ >= end_) fail_damaged("it has fewer values than rows");
  for (std::uint64_t length = 256; length <= max_page_header_length; length *= 16) {
    const std::span<char> bytes = stored_.reset(std::min(length, file_.size() - offset_));
    file_.read_at(offset_, bytes);
    try {
      ThriftReader thrift(view_of(bytes));
      const Header header(thrift);
      offset_ += bytes.size() - thrift.rest().size();
      return header;
    } catch (const OutOfBytes&) {
      if (bytes.size() < length) throw;
    }
  }
  throw std::runtime_error(fmt::format("a page's header is longer than the limit of {} MiB",
                                       max_page_header_length >> 20));
}

// Old writers understate a chunk's length, so only the file's end bounds a page that starts in it.
std::string_view PageReader::read_body(const Header& header, PageBuffer& buffer) {
  if (header.stored_length > file_.size() - offset_)
    fail_damaged("a page would end outside the file");
  const std::span<char> bytes = buffer.reset(header.stored_length);
  file_.read_at(offset_, bytes);
  offset_ += bytes.size();
  if (header.crc && *header.crc != checksum(view_of(bytes)))
    fail_damaged("a page does not match its checksum");
  return view_of(bytes);
}

std::string_view PageReader::unpack(std::string_view stored, std::uint64_t length,
                                    PageBuffer& buffer) const {
  if (codec_ == Codec::none) return stored;
  const std::span<char> bytes = buffer.reset(length);
  decompress(codec_, stored, bytes);
  return view_of(bytes);
}

Page PageReader::data_page(const Header& header) {
  Page page{.count = header.count, .encoding = header.encoding};
  ByteCursor body(read_body(header, stored_));
  if (header.type == PageType::data) {
    if (optional_ && header.level_encoding != Encoding::rle)
      fail_unsupported("the BIT_PACKED encoding of nulls");
    body = ByteCursor(unpack(body.rest(), header.length, unpacked_));
    if (optional_) page.levels = body.take_counted();
    page.values = body.rest();
    return page;
  }
  // The second version compresses only the values.
  body.take(header.repetitions_length);
  page.levels = body.take(header.levels_length);
  const std::uint64_t before = header.repetitions_length + header.levels_length;
  if (before > header.length) fail_damaged("a page is shorter than its parts");
  page.values =
      header.compressed ? unpack(body.rest(), header.length - before, unpacked_) : body.rest();
  return page;
}

Page PageReader::next() {
  while (true) {
    const Header header = next_header();
    if (header.type == PageType::data || header.type == PageType::data_v2) return data_page(header);
    if (header.type == PageType::dictionary) {
      const std::string_view stored =
          read_body(header, codec_ == Codec::none ? dictionary_ : stored_);
      return {true, header.count, header.encoding, {}, unpack(stored, header.length, dictionary_)};
    }
    read_body(header, stored_);
  }
}

}  // namespace durcast::detail::parquet
