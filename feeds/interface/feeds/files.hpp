#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace durcast::detail {

/// A buffered file, or standard output for "-". A name that ends in .gz or .zst is compressed, each
/// flush as a frame of its own. A regular file is locked for as long as it is open. A failed write
/// throws std::system_error, and a file that another process has locked std::runtime_error.
class OutputFile {
 public:
  enum class Existing : std::uint8_t { replace, keep };

  /// If the file's content is kept, writing goes on at its end.
  explicit OutputFile(const std::string& path, Existing existing = Existing::replace);
  /// A buffer with no file behind it, whose content is read with `take`.
  OutputFile() = default;
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  /// Flushes, and ignores a failure. Call `close` to learn of one.
  ~OutputFile();

  /// Returns space for `count` bytes. Call `commit` with the end of the bytes actually written.
  char* reserve(std::size_t count) {
    if (buffer_.size() - used_ < count) make_room(count);
    return &buffer_[used_];
  }
  void commit(const char* end) { used_ = static_cast<std::size_t>(end - buffer_.data()); }
  void write(std::string_view bytes) {
    char* const out = reserve(bytes.size() + 1);
    commit(out + bytes.copy(out, bytes.size()));
  }
  /// Appends another file's raw bytes, starting at offset `from`.
  void append_file(const std::string& path, std::uint64_t from);
  void flush();
  /// For an idle writer. A compressed file is not flushed, since small frames compress badly.
  void flush_unless_packed() {
    if (!packed_) flush();
  }
  void close();
  /// Truncates a regular file to `length` bytes, if it is longer.
  void cut(std::uint64_t length);

  /// The preamble is the header that each file needs before its first record. These two functions
  /// only store it; `begin` writes it.
  void set_preamble(std::string_view preamble) { preamble_ = preamble; }
  void add_to_preamble(std::string_view definitions) { preamble_.append(definitions); }
  [[nodiscard]] const std::string& preamble() const { return preamble_; }
  /// Writes the preamble if the file is empty.
  void begin();
  [[nodiscard]] bool holds_records() const;

  /// From now on, a file that is emptied or deleted externally is restarted with the preamble.
  /// Callers must then reserve each record whole, so that no flush splits one.
  void survive_truncation();
  /// How often the file has been found truncated, or recreated after deletion.
  [[nodiscard]] std::uint64_t truncations() const { return truncations_; }
  /// Reopens the path for appending, as after log rotation. Returns false if the path still names
  /// the open file.
  bool reopen();
  /// Whether the file was deleted and cannot be recreated, as when its folder is gone. Records
  /// written meanwhile are kept, and are copied to the new file once a flush or `reopen` creates
  /// it.
  [[nodiscard]] bool homeless() const { return length_at_deletion_.has_value(); }
  /// Why the latest attempt to open the file again failed; empty if it did not.
  [[nodiscard]] const std::string& reopening_fault() const { return reopening_fault_; }

  /// The file's length in bytes. `length` also counts the bytes still in the buffer.
  [[nodiscard]] std::uint64_t stored_length() const { return flushed_; }
  [[nodiscard]] std::uint64_t length() const { return flushed_ + used_; }
  /// What has been written to the buffer since the last call or flush.
  std::string_view take() { return {buffer_.data(), std::exchange(used_, 0)}; }

 private:
  void make_room(std::size_t count);
  void store(std::string_view bytes);
  [[nodiscard]] std::string stored_preamble() const;
  void recreate_if_deleted();
  void open_again();
  void repair_if_emptied(std::string_view written);

  std::string name_;
  bool packed_ = false;
  int descriptor_ = -1;
  std::uint64_t flushed_ = 0;
  std::string preamble_;
  bool appends_ = false;
  std::uint64_t truncations_ = 0;
  /// The length that the file had when it was found to be deleted.
  std::optional<std::uint64_t> length_at_deletion_;
  std::string reopening_fault_;
  /// Larger frames compress better.
  std::vector<char> buffer_ = std::vector<char>(std::size_t{1} << (packed_ ? 20 : 16));
  std::size_t used_ = 0;
};

/// The path without compression suffixes such as .gz, so that its extension names the content.
std::string unpacked_name(std::string path);
inline bool is_packed_name(const std::string& path) { return unpacked_name(path) != path; }

/// The path of a finished part of a rotated file: part 7 of a.csv is a.000007.csv.
std::string part_path(const std::string& whole, std::uint64_t number);
/// The file's parts by number, under the names that they have now, compressed or not.
std::map<std::uint64_t, std::string> parts_of(const std::string& whole);
/// The highest number that a part of the file has ever had, or 0.
std::uint64_t last_part_of(const std::string& whole);
/// Renames the file to its next part, and returns that part's number.
std::uint64_t finish_part(const std::string& whole);

/// Puts the content in place in one step, so that a failure leaves an existing file as it was. It
/// compresses by name and respects locks, as OutputFile does.
void replace_file(const std::string& path, std::string_view content);
/// As above, but `make` produces the content piece by piece through its WritePiece argument.
using WritePiece = std::function<void(std::string_view)>;
void replace_file(const std::string& path, const std::function<void(const WritePiece&)>& make);
/// Waits until a file or a folder is on the disk. Throws std::system_error.
void sync_to_disk(const std::string& path);

/// Reads a whole file without decompressing it. Throws std::runtime_error.
std::string read_file(const std::string& path);
/// Fills some of a buffer with the next bytes, and returns how many; 0 is the end.
using ReadSome = std::function<std::size_t(std::span<char>)>;
/// Opens a file for reading, decompressing it if needed. Both this function and the returned reader
/// throw std::runtime_error, naming the file.
ReadSome open_unpacked(const std::string& path);

/// Checks a command's files before any is opened, and changes nothing. Empty paths and addresses
/// are skipped. Throws std::invalid_argument if an output would overwrite an input or another
/// output, and std::runtime_error if an output is not writable or is locked by another process.
void check_output_paths(const std::vector<std::string>& written,
                        const std::vector<std::string>& read);
inline void check_output_path(const std::string& path, const std::vector<std::string>& read) {
  check_output_paths({path}, read);
}
/// Throws std::invalid_argument if the path is inside a folder among the inputs.
void check_outside_inputs(const std::string& path, const std::vector<std::string>& inputs);
/// The absolute path without links or dots, whether or not the file exists yet.
std::string resolved_path(const std::string& path);

}  // namespace durcast::detail
