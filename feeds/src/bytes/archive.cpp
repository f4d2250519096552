// What libarchive unpacks: zip and tar archives, and xz and bzip2 data.

#include <clocale>
#include <cstring>
#include <stdexcept>
#include <utility>

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>
#include <unistd.h>

#include "bytes/byte_source.hpp"
#include "bytes/random_access_file.hpp"

namespace durcast::detail {
namespace {

using ArchiveReader = std::unique_ptr<archive, decltype(&archive_read_free)>;

ArchiveReader new_archive_reader() {
  ArchiveReader reader(archive_read_new(), archive_read_free);
  if (!reader) throw std::bad_alloc();
  return reader;
}

/// The library does not always give a cause.
std::string last_fault_of(archive* reader) {
  const char* const text = archive_error_string(reader);
  return text == nullptr ? "it cannot be unpacked" : std::string(text, std::strcspn(text, "\n"));
}

/// Decompresses a plain stream, not an archive, through one of libarchive's filters.
class FilteredSource final : public ByteSource {
 public:
  FilteredSource(Bytes& packed, std::string_view name, int (*support)(archive*))
      : packed_(packed), name_(name) {
    support(reader_.get());
    archive_read_support_format_raw(reader_.get());
    archive_read_support_format_empty(reader_.get());
    if (archive_read_open(reader_.get(), this, nullptr, supply, nullptr) != ARCHIVE_OK)
      fail(last_fault_of(reader_.get()));
    // The library passes on unchanged what it does not recognise.
    if (archive_filter_count(reader_.get()) < 2) fail("its header is wrong");
    archive_entry* entry = nullptr;
    const int status = archive_read_next_header(reader_.get(), &entry);
    if (status < ARCHIVE_OK) fail(last_fault_of(reader_.get()));
    ended_ = status == ARCHIVE_EOF;
  }

  std::size_t read(std::span<char> buffer) override {
    const la_ssize_t count =
        ended_ ? 0 : archive_read_data(reader_.get(), buffer.data(), buffer.size());
    if (count < 0) fail(last_fault_of(reader_.get()));
    ended_ = count == 0;
    // libarchive mistakes a concatenated stream with a damaged header for the end of the data.
    if (ended_ && std::cmp_less(archive_filter_bytes(reader_.get(), -1), packed_.position()))
      fail("other data follows its end");
    return static_cast<std::size_t>(count);
  }

 private:
  // libarchive's read callback. Exceptions must not unwind through C code, so they are saved.
  static la_ssize_t supply(archive* /*reader*/, void* context, const void** bytes) {
    auto& self = *static_cast<FilteredSource*>(context);
    try {
      const std::string_view block = self.packed_.peek(1);
      self.packed_.skip(block.size());
      *bytes = block.data();
      return std::ssize(block);
    } catch (...) {
      self.failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  }

  [[noreturn]] void fail(std::string_view cause) const {
    if (failure_) std::rethrow_exception(failure_);
    throw std::runtime_error(fmt::format("the {} data is damaged or cut short: {}", name_, cause));
  }

  Bytes& packed_;
  std::string_view name_;
  std::exception_ptr failure_;
  bool ended_ = false;
  ArchiveReader reader_ = new_archive_reader();
};

/// Steps through the entries of an archive, starting at `offset` in its file.
class EntryCursor {
 public:
  EntryCursor(const std::string& path, bool zip, std::uint64_t offset) : file_(path), zip_(zip) {
    // Skipping a zip entry costs one block read, so zip archives use small blocks.
    const std::size_t block = zip ? 4096 : 65536;
    ::lseek(file_.descriptor(), static_cast<off_t>(offset), SEEK_SET);
    (zip ? archive_read_support_format_zip_seekable : archive_read_support_format_tar)(reader());
    if (archive_read_open_fd(reader(), file_.descriptor(), block) != ARCHIVE_OK) fail();
  }

  /// Null at the end.
  archive_entry* next() {
    // The library converts names to the thread's locale, and drops those that it cannot hold.
    static auto* const utf8 = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    auto* const usual = ::uselocale(utf8);
    archive_entry* entry = nullptr;
    const int status = archive_read_next_header(reader(), &entry);
    ::uselocale(usual);
    if (status == ARCHIVE_EOF) return nullptr;
    // A warning is about an attribute or a name, and the content is still checked as it is read.
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN) fail();
    return entry;
  }
  [[nodiscard]] archive* reader() const { return reader_.get(); }

 private:
  [[noreturn]] void fail() const {
    throw std::runtime_error(fmt::format("the {} archive is damaged or cut short: {}",
                                         zip_ ? "zip" : "tar", last_fault_of(reader())));
  }

  RandomAccessFile file_;
  bool zip_;
  ArchiveReader reader_ = new_archive_reader();
};

/// The content of the entry on which a cursor stands.
class EntrySource final : public ByteSource {
 public:
  EntrySource(std::shared_ptr<EntryCursor> cursor, ReadControl& control)
      : cursor_(std::move(cursor)), control_(control), start_(position()) {}

  std::size_t read(std::span<char> buffer) override {
    if (control_.cancelled) throw ReadCancelled{};
    // After a wrong checksum, the library would report an ordinary end to the next call.
    const la_ssize_t count =
        failed_ ? -1 : archive_read_data(cursor_->reader(), buffer.data(), buffer.size());
    failed_ = count < 0;
    if (failed_) throw std::runtime_error("cannot unpack it: " + last_fault_of(cursor_->reader()));
    control_.bytes_read += static_cast<std::uint64_t>(count);
    unpacked_ += static_cast<std::uint64_t>(count);
    check_growth(position() - start_, unpacked_);
    return static_cast<std::size_t>(count);
  }

 private:
  [[nodiscard]] std::uint64_t position() const {
    return static_cast<std::uint64_t>(archive_filter_bytes(cursor_->reader(), 0));
  }

  std::shared_ptr<EntryCursor> cursor_;
  ReadControl& control_;
  std::uint64_t start_;
  std::uint64_t unpacked_ = 0;
  bool failed_ = false;
};

/// Unpacks the files of a zip archive in one pass, one after another into a temporary file.
void unpack_all(const std::string& path, ArchiveIndex& index) {
  ReadControl uncounted;
  std::map<std::size_t, ArchiveIndex::Place*> places;
  for (auto& [name, place] : index.files) places[place.entries_before] = &place;
  const auto copy = std::make_shared<TemporaryFile>();
  const auto cursor = std::make_shared<EntryCursor>(path, true, 0);
  std::vector<char> buffer(std::size_t{1} << 16);
  std::uint64_t end = 0;
  for (std::size_t before = 0; cursor->next() != nullptr; ++before) {
    if (!places.contains(before)) continue;
    places[before]->offset = end;
    EntrySource entry(cursor, uncounted);
    for (std::size_t count = 0; (count = entry.read(buffer)) > 0; end += count)
      copy->append(std::as_bytes(std::span(buffer).first(count)));
    places[before]->length = end - places[before]->offset;
  }
  index.unpacked = copy;
}

}  // namespace

std::unique_ptr<ByteSource> unxz(Bytes& packed) {
  return std::make_unique<FilteredSource>(packed, "xz", archive_read_support_filter_xz);
}

std::unique_ptr<ByteSource> bunzip2(Bytes& packed) {
  return std::make_unique<FilteredSource>(packed, "bzip2", archive_read_support_filter_bzip2);
}

ArchiveIndex index_archive(const std::string& path, bool zip) {
  // libarchive reaches a zip entry by stepping through all earlier ones, which is quadratic
  // overall. Archives with more files than this are unpacked once instead.
  constexpr std::size_t most_reached_by_steps = 100;
  ArchiveIndex index{zip};
  EntryCursor cursor(path, zip, 0);
  for (std::size_t before = 0;; ++before) {
    archive_entry* const entry = cursor.next();
    if (entry == nullptr) break;
    const char* const stored_name = archive_entry_pathname(entry);
    if (stored_name == nullptr) throw std::runtime_error("the archive has a file with no name");
    if (archive_entry_filetype(entry) != AE_IFREG || archive_entry_hardlink(entry) != nullptr)
      continue;
    const std::string_view name = stored_name;
    const auto offset = static_cast<std::uint64_t>(archive_read_header_position(cursor.reader()));
    // A file that was added again replaces the earlier one.
    index.files[std::string(name.substr(name.starts_with("./") ? 2 : 0))] = {zip ? 0 : offset,
                                                                             zip ? before : 0};
  }
  if (zip && index.files.size() > most_reached_by_steps) unpack_all(path, index);
  return index;
}

std::unique_ptr<ByteSource> open_archive_entry(const Location& location, ReadControl& control) {
  const ArchiveIndex& index = *location.archive;
  ArchiveIndex::Place place = index.files.at(location.entry);
  if (index.unpacked) {
    control.bytes_total += place.length;
    return source_of([copy = index.unpacked, place, &control](std::span<char> buffer) mutable {
      if (control.cancelled) throw ReadCancelled{};
      const std::size_t count = std::min<std::uint64_t>(buffer.size(), place.length);
      copy->read_at(std::exchange(place.offset, place.offset + count),
                    std::as_writable_bytes(buffer.first(count)));
      place.length -= count;
      control.bytes_read += count;
      return count;
    });
  }
  auto cursor = std::make_shared<EntryCursor>(location.path, index.zip, place.offset);
  archive_entry* entry = cursor->next();
  for (std::size_t i = 0; entry != nullptr && i < place.entries_before; ++i) entry = cursor->next();
  if (entry == nullptr) throw std::runtime_error("the archive has changed");
  control.bytes_total += static_cast<std::uint64_t>(archive_entry_size(entry));
  return std::make_unique<EntrySource>(std::move(cursor), control);
}

}  // namespace durcast::detail
