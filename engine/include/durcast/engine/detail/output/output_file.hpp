#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace durcast::detail {

/// A buffered file, or standard output for "-". A failed write throws std::system_error.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path);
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

 private:
  void make_room(std::size_t count);

  std::string name_;
  int descriptor_;
  std::vector<char> buffer_ = std::vector<char>(std::size_t{1} << 16);
  std::size_t used_ = 0;
};

/// Puts the content in place in one step, so that a failure leaves an existing file as it was.
void replace_file(const std::string& path, std::string_view content);

}  // namespace durcast::detail
