#pragma once

#include <cstdint>

// Arrow's C data and stream interfaces, whose layout is fixed for good.
namespace durcast::detail {

struct ArrowSchema {
  static constexpr std::int64_t nullable = 2;

  const char* format;
  const char* name;
  const char* metadata;
  std::int64_t flags;
  std::int64_t n_children;
  ArrowSchema** children;
  ArrowSchema* dictionary;
  void (*release)(ArrowSchema*);
  void* private_data;
};

struct ArrowArray {
  std::int64_t length;
  std::int64_t null_count;
  std::int64_t offset;
  std::int64_t n_buffers;
  std::int64_t n_children;
  const void** buffers;
  ArrowArray** children;
  ArrowArray* dictionary;
  void (*release)(ArrowArray*);
  void* private_data;
};

struct ArrowArrayStream {
  int (*get_schema)(ArrowArrayStream*, ArrowSchema*);
  int (*get_next)(ArrowArrayStream*, ArrowArray*);
  const char* (*get_last_error)(ArrowArrayStream*);
  void (*release)(ArrowArrayStream*);
  void* private_data;
};

/// Releases an Arrow struct, unless it has already been released or moved from.
template <class Struct>
void release_arrow(Struct& owned) {
  if (owned.release != nullptr) owned.release(&owned);
}

}  // namespace durcast::detail
