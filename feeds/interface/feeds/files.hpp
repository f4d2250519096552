#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace durcast::detail {

/// A buffered file, or standard output for "-". A failed write throws std::system_error.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path);
  /// Keeps the file's first bytes, and writes over the rest until `cut`.
  OutputFile(const std::string& path, std::uint64_t kept);
  /// Only in memory, for `take`.
  OutputFile() = default;
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  /// Writes what it can. Only `close` reports a failure.
  ~OutputFile();

  /// Room for this many bytes, to be kept with `commit`.
  char* reserve(std::size_t count) {
    if (buffer_.size() - used_ < count) make_room(count);
    return &buffer_[used_];
  }
  void commit(const char* end) { used_ = static_cast<std::size_t>(end - buffer_.data()); }
  void write(std::string_view bytes) {
    char* const out = reserve(bytes.size() + 1);
    commit(out + bytes.copy(out, bytes.size()));
  }
  void flush();
  void close();
  /// Ends the file at what has been written.
  void cut();
  [[nodiscard]] std::uint64_t length() const { return flushed_ + used_; }
  /// What has been written to memory since the last call.
  std::string_view take() { return {buffer_.data(), std::exchange(used_, 0)}; }

 private:
  void make_room(std::size_t count);

  std::string name_;
  int descriptor_ = -1;
  std::uint64_t flushed_ = 0;
  std::vector<char> buffer_ = std::vector<char>(std::size_t{1} << 16);
  std::size_t used_ = 0;
};

/// Puts the content in place in one step, so that a failure leaves an existing file as it was.
void replace_file(const std::string& path, std::string_view content);
void replace_file(const std::string& path, std::span<const std::string_view> parts);
/// Waits until a file or a folder is on the disk. Throws std::system_error.
void sync_to_disk(const std::string& path);

}  // namespace durcast::detail
