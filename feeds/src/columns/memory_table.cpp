#include <algorithm>
#include <cstdlib>
#include <new>

#include <sys/mman.h>

#include <feeds/memory_table.hpp>

namespace durcast::detail {

ColumnBuffer::~ColumnBuffer() { mapped_ > 0 ? void(::munmap(data_, mapped_)) : std::free(data_); }

// Huge pages matter here: faults on small ones take longer than writing the values.
void ColumnBuffer::resize(std::size_t size) {
  constexpr std::size_t huge_page = std::size_t{2} << 20;
  if (mapped_ == 0 && size < huge_page / 2) {
    void* const moved = std::realloc(data_, size + 1);
    if (moved == nullptr) throw std::bad_alloc();
    data_ = static_cast<char*>(moved);
    size_ = size;
    return;
  }
  const std::size_t length = (size / huge_page + 1) * huge_page;
  void* const moved = mapped_ > 0 ? ::mremap(data_, mapped_, length, MREMAP_MAYMOVE)
                                  : ::mmap(nullptr, length, PROT_READ | PROT_WRITE,
                                           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (moved == MAP_FAILED) throw std::bad_alloc();
  if (mapped_ == 0) {
    ::madvise(moved, length, MADV_HUGEPAGE);
    std::copy_n(data_, size_, static_cast<char*>(moved));
    std::free(data_);
  }
  data_ = static_cast<char*>(moved);
  size_ = size;
  mapped_ = length;
}

MemoryTable::MemoryTable(const std::vector<TableColumn>& columns)
    : columns_(columns.size()), starts_(columns.size()), codes_(columns.size()) {
  for (std::size_t i = 0; i < columns.size(); ++i)
    static_cast<TableColumn&>(columns_[i]) = columns[i];
  resize(64);
}

void MemoryTable::resize(std::size_t rows) {
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const Column& column = columns_[i];
    const CellType type = column.type;
    column.values->resize(rows * (type == CellType::flag ? 1 : type == CellType::text ? 4 : 8));
    starts_[i] = column.values->data();
  }
  capacity_ = rows;
}

std::int32_t MemoryTable::look_up(std::string_view text) {
  constexpr std::size_t few = 4;
  Codes& codes = codes_[next_];
  if (const auto known = codes.all.find(text); known != codes.all.end()) return known->second;
  const auto code = static_cast<std::int32_t>(codes.all.size());
  const std::string_view label = columns_[next_].labels.emplace_back(text);
  codes.all.emplace(label, code);
  codes.first_few.emplace_back(label, code);
  if (codes.all.size() > few) codes.first_few.clear();
  return code;
}

std::vector<MemoryTable::Column> MemoryTable::finish() && {
  resize(rows_);
  return std::move(columns_);
}

}  // namespace durcast::detail
