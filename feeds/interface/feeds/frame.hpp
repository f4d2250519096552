#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <feeds/arrow.hpp>

namespace durcast::detail {

/// Consecutive rows of one column, laid out as Arrow does.
struct FrameChunk {
  std::size_t rows = 0;
  /// The place of the first row in the buffers.
  std::size_t offset = 0;
  /// The first is the bitmap of the rows that are not null, or is itself null.
  std::vector<const void*> buffers;
  /// The values, if the buffers hold codes for them.
  std::shared_ptr<const FrameChunk> dictionary;
};

struct FrameColumn {
  std::string name;
  /// Arrow's names for the type of the values, and for that of their codes if they have any.
  std::string format;
  std::string code_format;
  std::vector<FrameChunk> chunks;
  /// Of stamps that come as texts: the zone in which their owner shows them.
  std::string zone;

  [[nodiscard]] std::size_t rows() const;
};

/// A table in memory, which a Feed can read as often as it needs. It copies no values.
struct Frame {
  /// What messages call it.
  std::string name;
  std::vector<FrameColumn> columns;
  /// Keep the buffers in being.
  std::vector<std::shared_ptr<const void>> owners;

  /// Reads the stream to its end, and adds a table's columns or else the one column that it is.
  /// Throws std::runtime_error, and whatever `after_batch` throws.
  void add(ArrowArrayStream& stream, const std::function<void()>& after_batch);
};

/// A path by which any Feed of this process can read a frame, for as long as this object lives.
class FramePath {
 public:
  explicit FramePath(std::shared_ptr<const Frame> frame);
  FramePath(const FramePath&) = delete;
  FramePath& operator=(const FramePath&) = delete;
  ~FramePath();

  [[nodiscard]] const std::string& path() const { return path_; }
  /// Null for any other path.
  static std::shared_ptr<const Frame> find(const std::string& path);

 private:
  std::string path_;
};

}  // namespace durcast::detail
