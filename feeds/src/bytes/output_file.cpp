#include <stdexcept>
#include <utility>

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <feeds/file_lock.hpp>
#include <feeds/files.hpp>

#include "bytes/byte_source.hpp"
#include "bytes/writing.hpp"

namespace durcast::detail {
namespace {

constexpr const char* standard_output = "standard output";

}  // namespace

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const auto written = ::write(descriptor, bytes.data(), bytes.size());
    pollfd waiting{descriptor, POLLOUT, 0};
    if (written >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno == EAGAIN) {
      ::poll(&waiting, 1, -1);
    } else if (errno != EINTR) {
      return false;
    }
  }
  return true;
}

OutputFile::OutputFile(const std::string& path, Existing existing)
    : name_(path == "-" ? standard_output : path),
      packed_(is_packed_name(path)),
      descriptor_(path == "-" ? ::dup(STDOUT_FILENO)
                              : open_locked(path, O_WRONLY | O_CREAT | O_APPEND)) {
  if (descriptor_ < 0) fail_to_write(name_);
  if (path == "-") return;
  flushed_ = static_cast<std::uint64_t>(status_of(descriptor_).st_size);
  if (existing == Existing::replace) cut(0);
}

OutputFile::~OutputFile() {
  if (descriptor_ < 0) return;
  try {
    flush();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): `close` reports it if called.
  }
  ::close(descriptor_);
}

void OutputFile::cut(std::uint64_t length) {
  if (length >= flushed_) return;
  if (::ftruncate(descriptor_, static_cast<off_t>(length)) != 0) fail_to_write(name_);
  flushed_ = length;
}

void OutputFile::make_room(std::size_t count) {
  if (descriptor_ >= 0) flush();
  if (buffer_.size() < used_ + count) buffer_.resize(used_ + count);
}

void OutputFile::store(std::string_view bytes) {
  flushed_ += bytes.size();
  if (!write_all(descriptor_, bytes)) fail_to_write(name_);
}

void OutputFile::flush() {
  if (used_ == 0) return;
  std::string_view bytes = take();
  const std::string frame = packed_ ? packed_frame(name_, bytes) : "";
  if (packed_) bytes = frame;
  if (appends_) recreate_if_deleted();
  store(bytes);
  if (appends_) repair_if_emptied(bytes);
}

void OutputFile::append_file(const std::string& path, std::uint64_t from) {
  flush();
  for (const auto bytes = open_file_at(path, from); !bytes->peek(1).empty();) {
    store(bytes->held());
    bytes->skip(bytes->held().size());
  }
}

std::string OutputFile::stored_preamble() const {
  return packed_ && !preamble_.empty() ? packed_frame(name_, preamble_) : preamble_;
}

void OutputFile::begin() {
  if (flushed_ == 0) store(stored_preamble());
}

bool OutputFile::holds_records() const { return used_ > 0 || flushed_ > stored_preamble().size(); }

void OutputFile::survive_truncation() {
  if (!S_ISREG(status_of(descriptor_).st_mode)) return;
  appends_ = ::fcntl(descriptor_, F_SETFL, ::fcntl(descriptor_, F_GETFL) | O_APPEND) == 0;
}

// Recreates the file if it was deleted. Until that succeeds, records go to the deleted file, which
// is still open and writable.
void OutputFile::recreate_if_deleted() {
  if (status_of(descriptor_).st_nlink > 0 || name_ == standard_output) return;
  if (!length_at_deletion_) length_at_deletion_ = flushed_;
  try {
    open_again();
  } catch (const std::system_error&) {
    if (!length_at_deletion_) throw;
  }
}

// Checking after the write, not before it, leaves no window in which a truncation goes unseen.
void OutputFile::repair_if_emptied(std::string_view written) {
  const off_t end = ::lseek(descriptor_, 0, SEEK_CUR);
  if (end < 0 || std::cmp_greater_equal(end, flushed_)) return;
  ++truncations_;
  flushed_ = static_cast<std::uint64_t>(end);
  if (flushed_ != written.size() || preamble_.empty()) return;
  cut(0);
  begin();
  store(written);
}

bool OutputFile::reopen() {
  flush();
  reopening_fault_.clear();
  if (is_open_as(descriptor_, name_)) return false;
  open_again();
  return true;
}

void OutputFile::open_again() {
  int next = -1;
  try {
    next = open_locked(name_, O_WRONLY | O_CREAT | O_APPEND);
  } catch (const std::runtime_error& error) {
    reopening_fault_ = error.what();
    throw;
  }
  reopening_fault_.clear();
  const int old = std::exchange(descriptor_, next);
  flushed_ = static_cast<std::uint64_t>(status_of(descriptor_).st_size);
  const auto held_from = std::exchange(length_at_deletion_, {});
  begin();
  if (held_from) {
    ++truncations_;
    append_file(path_of_descriptor(old), *held_from);
  }
  if (::close(old) != 0) fail_to_write(name_);
}

void OutputFile::close() {
  flush();
  if (length_at_deletion_) open_again();
  // A file of no bytes is not valid gzip.
  if (packed_ && flushed_ == 0) store(packed_frame(name_, {}));
  if (::close(std::exchange(descriptor_, -1)) != 0) fail_to_write(name_);
}

}  // namespace durcast::detail
