#include "parquet/pages.hpp"

#include <new>
#include <utility>

#include <brotli/decode.h>
#include <fmt/format.h>
#include <lz4.h>
#include <snappy-c.h>
#include <zlib.h>
#include <zstd.h>

#include <feeds/text.hpp>

#include "bytes/signatures.hpp"
#include "parquet/thrift.hpp"

namespace durcast::detail::parquet {

namespace {

bool from_snappy(std::string_view packed, std::span<char> out) {
  std::size_t length = out.size();
  return snappy_uncompress(packed.data(), packed.size(), out.data(), &length) == SNAPPY_OK &&
         length == out.size();
}

/// A page may be several members, end to end.
bool from_gzip(std::string_view packed, std::span<char> out) {
  constexpr int gzip_or_zlib_window = MAX_WBITS + 32;
  z_stream stream{};
  if (inflateInit2(&stream, gzip_or_zlib_window) != Z_OK) throw std::bad_alloc();
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));  // It only reads.
  stream.avail_in = static_cast<uInt>(packed.size());
  stream.next_out = reinterpret_cast<Bytef*>(out.data());
  stream.avail_out = static_cast<uInt>(out.size());
  int status = inflate(&stream, Z_FINISH);
  while (status == Z_STREAM_END && stream.avail_out > 0 && inflateReset(&stream) == Z_OK)
    status = inflate(&stream, Z_FINISH);
  inflateEnd(&stream);
  return status == Z_STREAM_END && stream.avail_out == 0;
}

bool from_brotli(std::string_view packed, std::span<char> out) {
  std::size_t length = out.size();
  return BrotliDecoderDecompress(
             packed.size(), reinterpret_cast<const std::uint8_t*>(packed.data()), &length,
             reinterpret_cast<std::uint8_t*>(out.data())) == BROTLI_DECODER_RESULT_SUCCESS &&
         length == out.size();
}

bool from_lz4_block(std::string_view packed, std::span<char> out) {
  const auto length = static_cast<int>(out.size());
  return LZ4_decompress_safe(packed.data(), out.data(), static_cast<int>(packed.size()), length) ==
         length;
}

/// Hadoop framing: LZ4 blocks, each prefixed by its big-endian raw and compressed lengths.
bool from_hadoop_lz4(std::string_view packed, std::span<char> out) {
  while (packed.size() >= 8) {
    const std::size_t length = __builtin_bswap32(load<std::uint32_t>(&packed.front()));
    const std::size_t stored = __builtin_bswap32(load<std::uint32_t>(&packed[4]));
    packed.remove_prefix(8);
    if (length > out.size() || stored > packed.size() ||
        !from_lz4_block(packed.substr(0, stored), out.first(length)))
      return false;
    packed.remove_prefix(stored);
    out = out.subspan(length);
  }
  return packed.empty() && out.empty();
}

/// Whether the data unpacks to exactly the length of `out`.
bool unpacks(Codec codec, std::string_view packed, std::span<char> out) {
  switch (codec) {
    case Codec::snappy:
      return from_snappy(packed, out);
    case Codec::gzip:
      return from_gzip(packed, out);
    case Codec::brotli:
      return from_brotli(packed, out);
    case Codec::zstd:
      return ZSTD_decompress(out.data(), out.size(), packed.data(), packed.size()) == out.size();
    case Codec::lz4_raw:
      return from_lz4_block(packed, out);
    case Codec::lz4_hadoop:  // Some writers put a bare block under this name.
      return from_hadoop_lz4(packed, out) || from_lz4_block(packed, out);
    case Codec::lzo:
      fail_unsupported("LZO compression");
    default:
      fail_unsupported(fmt::format("compression number {}", static_cast<int>(codec)));
  }
}

struct PageHeader {
  explicit PageHeader(ThriftReader& thrift) {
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

/// Takes pages off the front of a chunk.
class PageLoader {
 public:
  PageLoader(const RandomAccessFile& file, bool optional, const Chunk& chunk)
      : file_(file),
        optional_(optional),
        codec_(chunk.codec),
        offset_(chunk.offset),
        end_(chunk.offset + chunk.length) {
    if (!chunk.missing_feature.empty()) fail_unsupported(chunk.missing_feature);
    if (chunk.offset < parquet_magic.size() || chunk.offset > file_.size() ||
        chunk.length > file_.size() - chunk.offset)
      fail_damaged("its data would lie outside the file");
  }

  /// Loads the next data page and any dictionary before it, reusing the buffers of `pages`.
  LoadedPages load(LoadedPages pages) {
    pages.dictionary.reset();
    PageHeader header = next_header();
    for (; header.type != PageType::data && header.type != PageType::data_v2;
         header = next_header()) {
      const bool is_dictionary = header.type == PageType::dictionary;
      const std::string_view stored = read_body(
          header, is_dictionary && codec_ == Codec::none ? pages.dictionary_bytes : pages.stored);
      if (!is_dictionary) continue;
      pages.dictionary = {
          header.count, header.encoding, {}, unpack(stored, header.length, pages.dictionary_bytes)};
    }
    pages.data = data_page(header, pages);
    pages.rest = {codec_, offset_, end_ - std::min(offset_, end_)};
    return pages;
  }

 private:
  // A page header does not give its own length, so retry with longer reads until it parses.
  PageHeader next_header() {
    if (offset_ >= end_) fail_damaged("it has fewer values than rows");
    for (std::uint64_t length = 256; length <= max_page_header_length; length *= 16) {
      const std::span<char> bytes = header_bytes_.reset(std::min(length, file_.size() - offset_));
      file_.read_at(offset_, bytes);
      try {
        ThriftReader thrift(view_of(bytes));
        const PageHeader header(thrift);
        offset_ += bytes.size() - thrift.rest().size();
        return header;
      } catch (const OutOfBytes&) {
        if (bytes.size() < length) throw;
      }
    }
    fail_too_long("a page's header", max_page_header_length);
  }

  // Old writers understate a chunk's length, so only the file's end bounds a page that starts in
  // it.
  std::string_view read_body(const PageHeader& header, PageBuffer& buffer) {
    if (header.stored_length > file_.size() - offset_)
      fail_damaged("a page would end outside the file");
    const std::span<char> bytes = buffer.reset(header.stored_length);
    file_.read_at(offset_, bytes);
    offset_ += bytes.size();
    if (header.crc && *header.crc != checksum(view_of(bytes)))
      fail_damaged("a page does not match its checksum");
    return view_of(bytes);
  }

  std::string_view unpack(std::string_view stored, std::uint64_t length, PageBuffer& buffer) const {
    if (codec_ == Codec::none) return stored;
    const std::span<char> bytes = buffer.reset(length);
    if (length > 0 && !unpacks(codec_, stored, bytes)) fail_damaged("a page cannot be unpacked");
    return view_of(bytes);
  }

  Page data_page(const PageHeader& header, LoadedPages& pages) {
    Page page{.count = header.count, .encoding = header.encoding};
    ByteCursor body(read_body(header, pages.stored));
    if (header.type == PageType::data) {
      if (optional_ && header.level_encoding != Encoding::rle)
        fail_unsupported("the BIT_PACKED encoding of nulls");
      body = ByteCursor(unpack(body.rest(), header.length, pages.unpacked));
      if (optional_) page.levels = body.take_counted();
      page.values = body.rest();
      return page;
    }
    // The second version compresses only the values.
    body.take(header.repetitions_length);
    page.levels = body.take(header.levels_length);
    const std::uint64_t before = header.repetitions_length + header.levels_length;
    if (before > header.length) fail_damaged("a page is shorter than its parts");
    page.values = header.compressed ? unpack(body.rest(), header.length - before, pages.unpacked)
                                    : body.rest();
    return page;
  }

  const RandomAccessFile& file_;
  bool optional_;
  Codec codec_;
  std::uint64_t offset_;
  std::uint64_t end_;
  PageBuffer header_bytes_;
};

}  // namespace

void PageReader::start(const Chunk& chunk, const Chunk& following) {
  rest_ = chunk;
  following_ = following;
  taken_ = run_.size();
}

/// Loads at least one of the chunk's pages, and continues until they total `length` bytes.
PageReader::Run PageReader::load_run(const Chunk& chunk, std::size_t length, Run buffers) const {
  constexpr std::size_t most_pages = 64;
  PageLoader loader(file_, optional_, chunk);
  Run run;
  std::size_t loaded = 0;
  do {
    try {
      run.push_back(loader.load(run.size() < buffers.size() ? std::move(buffers[run.size()])
                                                            : LoadedPages{}));
    } catch (const std::runtime_error&) {
      if (run.empty()) throw;
      break;  // The next run starts with that page, after the rows before it have been read.
    }
    loaded += run.back().length();
  } while (loaded < length && run.back().rest.length > 0 && run.size() < most_pages);
  return run;
}

void PageReader::next_run() {
  constexpr std::size_t worth_a_thread = std::size_t{1} << 16;
  constexpr std::size_t longest_run = std::size_t{1} << 20;
  Run spare = std::exchange(run_, {});
  taken_ = 0;
  run_ = ahead_.valid() && ahead_of_ == rest_
             ? ahead_.get()
             : load_run(rest_, run_length_, std::exchange(spare, {}));
  std::size_t length = 0;
  for (const LoadedPages& pages : run_) length += pages.length();
  const bool is_first = run_length_ == 0;
  run_length_ = longest_run;
  ahead_ = {};
  ahead_of_ = run_.back().rest.length > 0 ? run_.back().rest : following_;
  if (!is_first && length >= worth_a_thread && ahead_of_.length > 0 &&
      ahead_of_.codec != Codec::none)
    ahead_ = std::async(&PageReader::load_run, this, ahead_of_, run_length_, std::move(spare));
}

const LoadedPages& PageReader::next() {
  if (taken_ == run_.size()) next_run();
  LoadedPages& pages = run_[taken_++];
  rest_ = pages.rest;
  if (pages.dictionary) std::swap(dictionary_, pages.dictionary_bytes);
  return pages;
}

}  // namespace durcast::detail::parquet
