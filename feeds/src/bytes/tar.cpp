#include <stdexcept>

#include <archive_entry.h>
#include <fmt/format.h>
#include <unistd.h>

#include "bytes/byte_source.hpp"
#include "bytes/libarchive.hpp"
#include "bytes/random_access_file.hpp"

namespace durcast::detail {
namespace {

/// An unpacked tar archive, from the header at some place in it.
class TarReader {
 public:
  TarReader(const std::string& path, std::uint64_t offset) : file_(path) {
    ::lseek(file_.descriptor(), static_cast<off_t>(offset), SEEK_SET);
    archive_read_support_format_tar(reader_.get());
    if (archive_read_open_fd(reader_.get(), file_.descriptor(), std::size_t{1} << 16) != ARCHIVE_OK)
      fail();
  }

  /// Null at the end.
  archive_entry* next_entry() {
    archive_entry* entry = nullptr;
    const int status = archive_read_next_header(reader_.get(), &entry);
    if (status == ARCHIVE_EOF) return nullptr;
    // A warning is of a name that the locale cannot show.
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN) fail();
    return entry;
  }
  [[nodiscard]] std::uint64_t entry_offset() const {
    return static_cast<std::uint64_t>(archive_read_header_position(reader_.get()));
  }
  std::size_t read(std::span<char> buffer) {
    const la_ssize_t count = archive_read_data(reader_.get(), buffer.data(), buffer.size());
    if (count < 0) fail();
    return static_cast<std::size_t>(count);
  }
  [[nodiscard]] std::uint64_t size() const { return file_.size(); }

 private:
  [[noreturn]] void fail() const {
    throw std::runtime_error("the tar archive is damaged or cut short: " + last_fault_of(reader_));
  }

  RandomAccessFile file_;
  ArchiveReader reader_ = new_archive_reader();
};

class TarEntrySource final : public ByteSource {
 public:
  TarEntrySource(const std::string& path, std::uint64_t offset, ReadControl& control)
      : tar_(path, offset), control_(control) {
    archive_entry* const entry = tar_.next_entry();
    if (entry == nullptr) throw std::runtime_error("the tar archive has changed");
    // A sparse file can be far longer than the archive.
    const auto length = static_cast<std::uint64_t>(archive_entry_size(entry));
    check_growth(tar_.size(), length);
    control_.bytes_total += length;
  }

  std::size_t read(std::span<char> buffer) override {
    if (control_.cancelled) throw ReadCancelled{};
    const std::size_t count = tar_.read(buffer);
    control_.bytes_read += count;
    return count;
  }

 private:
  TarReader tar_;
  ReadControl& control_;
};

}  // namespace

// The mark is followed by a zero byte, or in GNU's archives by two spaces and then one.
bool is_tar(std::string_view start) {
  using namespace std::string_view_literals;
  const std::string_view mark = start.substr(std::min<std::size_t>(start.size(), 257));
  return mark.starts_with("ustar\0"sv) || mark.starts_with("ustar  \0"sv);
}

TarIndex tar_entries(const Location& archive) {
  try {
    TarIndex index;
    TarReader tar(archive.path, 0);
    while (archive_entry* const entry = tar.next_entry()) {
      const char* const path = archive_entry_pathname(entry);
      if (path == nullptr) throw std::runtime_error("the tar archive has a file with no name");
      if (archive_entry_filetype(entry) != AE_IFREG || archive_entry_hardlink(entry) != nullptr)
        continue;
      const std::string_view name = path;
      // A file that was added again replaces the earlier one.
      index[std::string(name.substr(name.starts_with("./") ? 2 : 0))] = tar.entry_offset();
    }
    return index;
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", archive.name, error.what()));
  }
}

std::unique_ptr<ByteSource> untar(const Location& location, ReadControl& control) {
  return std::make_unique<TarEntrySource>(location.path, location.tar->at(location.entry), control);
}

}  // namespace durcast::detail
