#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

namespace durcast::detail {

/// Shared by a feed's files and the threads that watch it.
struct ReadControl {
  std::atomic<std::uint64_t> bytes_read{0};
  std::atomic<std::uint64_t> bytes_total{0};
  std::atomic<bool> length_unknown{false};
  std::atomic<bool> cancelled{false};
};

/// Thrown through the readers when a wait is cancelled, so that half a line is never parsed.
struct ReadCancelled {};

class ByteSource {
 public:
  virtual ~ByteSource() = default;
  /// Waits for at least one byte; 0 is the end. Throws std::runtime_error with the cause alone.
  virtual std::size_t read(std::span<char> buffer) = 0;
};

/// Opens a file or "-", and unpacks it if its content is gzip.
std::unique_ptr<ByteSource> open_bytes(const std::string& path, ReadControl& control);
/// Unpacks `packed`, verifying each member's checksum.
std::unique_ptr<ByteSource> gunzip(std::unique_ptr<ByteSource> packed);

/// A pipe's content in an unnamed temporary file, which can be read many times.
class Spool {
 public:
  Spool(const std::string& path, ReadControl& control);
  Spool(const Spool&) = delete;
  Spool& operator=(const Spool&) = delete;
  ~Spool();

  static bool needed_for(const std::string& path);
  [[nodiscard]] std::string path() const;

 private:
  int descriptor_;
};

}  // namespace durcast::detail
