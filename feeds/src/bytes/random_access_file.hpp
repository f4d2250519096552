#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace durcast::detail {

/// A name by which an open file can be opened again, even if it has no other.
inline std::string path_of_descriptor(int open) { return "/proc/self/fd/" + std::to_string(open); }

/// An open file, which can be read at any place. Faults throw std::runtime_error with the cause
/// alone.
class RandomAccessFile {
 public:
  /// "-" is standard input.
  explicit RandomAccessFile(const std::string& path);
  /// Takes over a descriptor, or reports errno if it is negative.
  explicit RandomAccessFile(int descriptor);
  RandomAccessFile(const RandomAccessFile&) = delete;
  RandomAccessFile& operator=(const RandomAccessFile&) = delete;
  ~RandomAccessFile();

  [[nodiscard]] std::uint64_t size() const { return size_; }
  /// Fills all of `bytes`.
  void read_at(std::uint64_t offset, std::span<char> bytes) const;
  /// For reading it in order, or writing it.
  [[nodiscard]] int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
  std::uint64_t size_ = 0;
};

}  // namespace durcast::detail
