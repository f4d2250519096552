#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace durcast::detail {

/// A file that is read at any place. Faults throw std::runtime_error with the cause alone.
class RandomAccessFile {
 public:
  explicit RandomAccessFile(const std::string& path);
  RandomAccessFile(const RandomAccessFile&) = delete;
  RandomAccessFile& operator=(const RandomAccessFile&) = delete;
  ~RandomAccessFile();

  [[nodiscard]] std::uint64_t size() const { return size_; }
  /// Fills all of `bytes`.
  void read_at(std::uint64_t offset, std::span<char> bytes) const;
  /// For a library that reads it by itself.
  [[nodiscard]] int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
  std::uint64_t size_ = 0;
};

}  // namespace durcast::detail
