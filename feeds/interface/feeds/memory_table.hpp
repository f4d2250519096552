#pragma once

#include <cstring>
#include <deque>
#include <memory>
#include <optional>
#include <string_view>
#include <unordered_map>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <feeds/table_column.hpp>

namespace durcast::detail {

/// Bytes that grow without being copied, once there are many.
class ColumnBuffer {
 public:
  ColumnBuffer() = default;
  ColumnBuffer(const ColumnBuffer&) = delete;
  ColumnBuffer& operator=(const ColumnBuffer&) = delete;
  ~ColumnBuffer();

  /// Keeps the bytes that fit, and leaves new ones unset. Throws std::bad_alloc.
  void resize(std::size_t size);
  [[nodiscard]] char* data() const { return data_; }
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  char* data_ = nullptr;
  std::size_t size_ = 0;
  /// Zero while the bytes are on the heap.
  std::size_t mapped_ = 0;
};

/// Gathers rows as a ParquetWriter does, but keeps each column whole in memory.
class MemoryTable {
 public:
  struct Column : TableColumn {
    /// Nanoseconds as int64, doubles with NaN for none, a byte for each flag, or for texts an int32
    /// place in `labels`.
    std::shared_ptr<ColumnBuffer> values = std::make_shared<ColumnBuffer>();
    std::deque<std::string> labels;
  };

  explicit MemoryTable(const std::vector<TableColumn>& columns);

  // Each of these fills the next column, which must be of that type. The last one ends the row.
  MemoryTable& time(Time value) { return put(value.time_since_epoch().count()); }
  MemoryTable& text(std::string_view value) { return put(code_of(value)); }
  MemoryTable& real(double value) { return put(value); }
  MemoryTable& optional_real(std::optional<double> value) {
    return put(value.value_or(std::numeric_limits<double>::quiet_NaN()));
  }
  MemoryTable& flag(bool value) { return put(value); }

  /// Cuts the columns to their rows, and gives them up.
  [[nodiscard]] std::vector<Column> finish() &&;

 private:
  template <class T>
  MemoryTable& put(T value) {
    std::memcpy(starts_[next_] + rows_ * sizeof value, &value, sizeof value);
    if (++next_ < starts_.size()) return *this;
    next_ = 0;
    if (++rows_ == capacity_) resize(2 * capacity_);
    return *this;
  }
  std::int32_t code_of(std::string_view text) {
    for (const auto& [label, code] : codes_[next_].first_few) {
      if (label == text) return code;
    }
    return look_up(text);
  }
  std::int32_t look_up(std::string_view text);
  void resize(std::size_t rows);

  struct Codes {
    std::vector<std::pair<std::string_view, std::int32_t>> first_few;
    std::unordered_map<std::string_view, std::int32_t> all;
  };

  std::vector<Column> columns_;
  std::vector<char*> starts_;
  std::vector<Codes> codes_;
  std::size_t next_ = 0;
  std::size_t rows_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace durcast::detail
