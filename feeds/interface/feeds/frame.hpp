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
  /// The first buffer is the validity bitmap, or a null pointer if no row is null.
  std::vector<const void*> buffers;
  /// For a dictionary-encoded column: the values that the codes in `buffers` index.
  std::shared_ptr<const FrameChunk> dictionary;
};

struct FrameColumn {
  std::string name;
  /// Arrow format strings of the values and, if the column is dictionary-encoded, of the codes.
  std::string format;
  std::string code_format;
  std::vector<FrameChunk> chunks;
  /// For timestamps given as text: the display time zone recorded by the source.
  std::string zone;

  [[nodiscard]] std::size_t rows() const;
};

/// A table in memory, which a Feed can read as often as it needs. It copies no values.
struct Frame {
  /// The frame's name in messages.
  std::string name;
  std::vector<FrameColumn> columns;
  /// These keep the columns' buffers alive.
  std::vector<std::shared_ptr<const void>> owners;

  /// Reads the stream to its end. A stream of tables adds all their columns, and any other stream
  /// adds one column. Throws std::runtime_error, and whatever `after_batch` throws.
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
  /// The frame registered under `path`, or null.
  static std::shared_ptr<const Frame> find(const std::string& path);

 private:
  std::string path_;
};

}  // namespace durcast::detail
