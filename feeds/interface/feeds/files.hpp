#pragma once

#include <cstdint>
#include <functional>
#include <optional>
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
  /// Keeps the file's first `kept` bytes, and writes over the rest until `cut`.
  OutputFile(const std::string& path, std::uint64_t kept);
  /// A buffer with no file behind it, whose content is read with `take`.
  OutputFile() = default;
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  /// Flushes, and ignores a failure. Call `close` to learn of one.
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

  /// Writes the header if the file is empty, and keeps it for each file that follows this one.
  void set_header(std::string_view header);
  /// Keeps more that such a file needs before its first record. It is not written here.
  void add_to_preamble(std::string_view definitions) { preamble_.append(definitions); }
  [[nodiscard]] const std::string& preamble() const { return preamble_; }
  /// From now on, if someone empties or deletes the file, it starts again with the preamble.
  /// Records must then be reserved whole.
  void survive_truncation();
  /// How often that has happened.
  [[nodiscard]] std::uint64_t truncations() const { return truncations_; }
  /// Goes on at the end of whatever file now has its path.
  void reopen();
  [[nodiscard]] std::uint64_t length() const { return flushed_ + used_; }
  /// What has been written to memory since the last call.
  std::string_view take() { return {buffer_.data(), std::exchange(used_, 0)}; }

 private:
  void make_room(std::size_t count);
  void open_again();
  void repair_if_emptied(std::string_view written);

  std::string name_;
  int descriptor_ = -1;
  std::uint64_t flushed_ = 0;
  std::string preamble_;
  bool appends_ = false;
  std::uint64_t truncations_ = 0;
  std::vector<char> buffer_ = std::vector<char>(std::size_t{1} << 16);
  std::size_t used_ = 0;
};

/// A finished part of a rotated file: a.000007.csv is part 7 of a.csv.
struct FilePart {
  std::string whole;
  std::uint64_t number;

  [[nodiscard]] std::string path() const;
};
std::optional<FilePart> part_of(const std::string& path);
/// The number of the file's last part, or 0.
std::uint64_t last_part_of(const std::string& whole);

/// Puts the content in place in one step, so that a failure leaves an existing file as it was.
void replace_file(const std::string& path, std::string_view content);
void replace_file(const std::string& path, std::span<const std::string_view> parts);
/// Waits until a file or a folder is on the disk. Throws std::system_error.
void sync_to_disk(const std::string& path);

/// A whole file, as it lies. Throws std::runtime_error.
std::string read_file(const std::string& path);
/// Gives `take` a file's content piece by piece, unpacked, until it ends or `take` returns false.
/// Throws std::runtime_error, naming the file.
void read_unpacked(const std::string& path, const std::function<bool(std::string_view)>& take);

/// Throws std::invalid_argument if writing to `path` would destroy one of `others`, and
/// std::system_error if its folder cannot be written to.
void check_output_path(const std::string& path, const std::vector<std::string>& others);

}  // namespace durcast::detail
