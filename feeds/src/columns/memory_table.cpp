#include <algorithm>
#include <cstdlib>
#include <new>

#include <sys/mman.h>

#include <feeds/memory_table.hpp>

namespace durcast::detail {

ColumnBuffer::~ColumnBuffer() { mapped_ > 0 ? void(::munmap(data_, mapped_)) : std::free(data_); }

// Huge pages matter here: page faults on small pages take longer than writing the values.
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
    : columns_(columns.size()), fillers_(columns.size()) {
  for (std::size_t i = 0; i < columns.size(); ++i) {
    static_cast<TableColumn&>(columns_[i]) = columns[i];
    fillers_[i].labels = &columns_[i].labels;
    if (columns[i].type == CellType::text)
      fillers_[i].recent.resize(Filler::recent_count, {"", -1});
  }
  resize(64);
}

void MemoryTable::resize(std::size_t rows) {
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const Column& column = columns_[i];
    const CellType type = column.type;
    column.values->resize(rows * (type == CellType::flag ? 1 : type == CellType::text ? 4 : 8));
    fillers_[i].start = column.values->data();
  }
  capacity_ = rows;
}

MemoryTable::Filler::Label MemoryTable::Filler::look_up(std::string_view text) {
  if (const auto known = codes.find(text); known != codes.end()) return *known;
  const auto code = static_cast<std::int32_t>(codes.size());
  return *codes.emplace(labels->emplace_back(text), code).first;
}

std::vector<MemoryTable::Column> MemoryTable::finish() && {
  resize(rows_);
  return std::move(columns_);
}

}  // namespace durcast::detail
