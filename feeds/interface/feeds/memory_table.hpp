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
  struct Filler;

 public:
  struct Column : TableColumn {
    /// Nanoseconds as int64 with the least for none, doubles with NaN for none, a byte for each
    /// flag, or for texts an int32 place in `labels`.
    std::shared_ptr<ColumnBuffer> values = std::make_shared<ColumnBuffer>();
    std::deque<std::string> labels;
  };

  /// Each call fills the next column, which must be of that type. It is a value of its own, so that
  /// its place stays in registers.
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

  /// Every column of it must be filled before the next is added.
  [[nodiscard]] Row add_row() {
    if (rows_ == capacity_) resize(2 * capacity_);
    return {fillers_.data(), rows_++};
  }
  /// Cuts the columns to their rows, and gives them up.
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
