#include <exception>
#include <stdexcept>
#include <vector>

#include <fmt/format.h>

#include "bytes/byte_source.hpp"
#include "bytes/libarchive.hpp"

namespace durcast::detail {
namespace {

/// One of libarchive's filters, with no archive inside it.
class FilteredSource final : public ByteSource {
 public:
  FilteredSource(std::unique_ptr<ByteSource> packed, std::string_view name,
                 int (*support)(archive*))
      : packed_(std::move(packed)), name_(name) {
    support(reader_.get());
    archive_read_support_format_raw(reader_.get());
    archive_read_support_format_empty(reader_.get());
    if (archive_read_open(reader_.get(), this, nullptr, supply, nullptr) != ARCHIVE_OK)
      fail(last_fault_of(reader_));
    // The library passes on unchanged what it does not recognise.
    if (archive_filter_count(reader_.get()) < 2) fail("its header is wrong");
    archive_entry* entry = nullptr;
    const int status = archive_read_next_header(reader_.get(), &entry);
    if (status < ARCHIVE_OK) fail(last_fault_of(reader_));
    ended_ = status == ARCHIVE_EOF;
  }

  std::size_t read(std::span<char> buffer) override {
    const la_ssize_t count =
        ended_ ? 0 : archive_read_data(reader_.get(), buffer.data(), buffer.size());
    if (count < 0) fail(last_fault_of(reader_));
    ended_ = count == 0;
    // It also takes a later stream with a damaged header for the end.
    if (ended_ && archive_filter_bytes(reader_.get(), -1) < supplied_)
      fail("other data follows its end");
    return static_cast<std::size_t>(count);
  }

 private:
  // An exception must not pass through the library's C.
  static la_ssize_t supply(archive* /*reader*/, void* context, const void** bytes) {
    auto& self = *static_cast<FilteredSource*>(context);
    try {
      *bytes = self.input_.data();
      const auto count = static_cast<la_ssize_t>(self.packed_->read(self.input_));
      self.supplied_ += count;
      return count;
    } catch (...) {
      self.failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  }

  [[noreturn]] void fail(std::string_view cause) const {
    if (failure_) std::rethrow_exception(failure_);
    throw std::runtime_error(fmt::format("the {} data is damaged or cut short: {}", name_, cause));
  }

  std::unique_ptr<ByteSource> packed_;
  std::string_view name_;
  std::vector<char> input_ = std::vector<char>(std::size_t{1} << 16);
  std::int64_t supplied_ = 0;
  std::exception_ptr failure_;
  bool ended_ = false;
  ArchiveReader reader_ = new_archive_reader();
};

}  // namespace

std::unique_ptr<ByteSource> unxz(std::unique_ptr<ByteSource> packed) {
  return std::make_unique<FilteredSource>(std::move(packed), "xz", archive_read_support_filter_xz);
}

std::unique_ptr<ByteSource> bunzip2(std::unique_ptr<ByteSource> packed) {
  return std::make_unique<FilteredSource>(std::move(packed), "bzip2",
                                          archive_read_support_filter_bzip2);
}

}  // namespace durcast::detail
