#pragma once

#include <cstring>
#include <deque>
#include <limits>
#include <memory>
#include <optional>
#include <string_view>
#include <unordered_map>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <feeds/table_column.hpp>

namespace durcast::detail {

/// A growable byte buffer. Large buffers are memory-mapped, so they grow without copying.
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
  /// The length of the memory mapping; zero while the bytes are on the heap.
  std::size_t mapped_ = 0;
};

/// Gathers rows as a ParquetWriter does, but keeps each column whole in memory.
class MemoryTable {
  struct Filler;

 public:
  struct Column : TableColumn {
    /// Times are int64 nanoseconds with INT64_MIN for null, reals are doubles with NaN for null,
    /// flags are bytes, and texts are int32 indices into `labels`.
    std::shared_ptr<ColumnBuffer> values = std::make_shared<ColumnBuffer>();
    std::deque<std::string> labels;
  };

  /// Each call fills the next column, which must have the matching type. Row is a separate value
  /// type so that the compiler can keep its cursor in registers.
  class Row {
   public:
    Row& time(Time value) { return put(value.time_since_epoch().count()); }
    Row& optional_time(std::optional<Time> value) { return time(value.value_or(Time::min())); }
    Row& text(std::string_view value) { return put(next_->code_of(value)); }
    Row& real(double value) { return put(value); }
    Row& optional_real(std::optional<double> value) {
      return put(value.value_or(std::numeric_limits<double>::quiet_NaN()));
    }
    Row& flag(bool value) { return put(value); }

   private:
    friend class MemoryTable;
    Row(Filler* first, std::size_t row) : next_(first), row_(row) {}
    template <class T>
    [[gnu::always_inline]] Row& put(T value) {
      std::memcpy(next_++->start + row_ * sizeof value, &value, sizeof value);
      return *this;
    }

    Filler* next_;
    std::size_t row_;
  };

  explicit MemoryTable(const std::vector<TableColumn>& columns);

  /// Fill every column of the returned row before adding another row.
  [[nodiscard]] Row add_row() {
    if (rows_ == capacity_) resize(2 * capacity_);
    return {fillers_.data(), rows_++};
  }
  /// Shrinks the columns to the rows written, and moves them out.
  [[nodiscard]] std::vector<Column> finish() &&;

 private:
  struct Filler {
    std::int32_t code_of(std::string_view text) {
      // The same text nearly always comes from the same address.
      Label& guess = recent[reinterpret_cast<std::uintptr_t>(text.data()) / 8 % recent_count];
      if (guess.second < 0 || guess.first != text) guess = look_up(text);
      return guess.second;
    }
    using Label = std::pair<std::string_view, std::int32_t>;
    Label look_up(std::string_view text);

    static constexpr std::size_t recent_count = 256;
    char* start = nullptr;
    std::deque<std::string>* labels = nullptr;
    std::vector<Label> recent;
    std::unordered_map<std::string_view, std::int32_t> codes;
  };

  void resize(std::size_t rows);

  std::vector<Column> columns_;
  std::vector<Filler> fillers_;
  std::size_t rows_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace durcast::detail
