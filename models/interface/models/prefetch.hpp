#pragma once

#include <cstddef>

namespace durcast::detail {

inline constexpr std::size_t cache_line = 64;

/// Prefetches `count` contiguous objects.
template <class Object>
void prefetch(const Object* first, std::size_t count = 1) {
  const auto* const start = reinterpret_cast<const char*>(first);
  const std::size_t size =
      count * sizeof(Object);  // NOLINT(bugprone-sizeof-expression): it may be a pointer.
  for (std::size_t at = 0; at < size; at += cache_line) __builtin_prefetch(start + at);
  if (size > 0) __builtin_prefetch(start + size - 1);
  // GCC drops a call to a function that does nothing but prefetch.
  asm volatile("");
}

/// Prefetches only the cache line in which an object starts.
template <class Object>
void prefetch_line(const Object* object) {
  __builtin_prefetch(static_cast<const void*>(object));
  asm volatile("");
}

/// Prefetches, for writing, one element of an array that is being filled in order.
template <class Object>
void prefetch_to_write(const Object* object) {
  for (std::size_t at = 0; at < sizeof(Object); at += cache_line)
    __builtin_prefetch(reinterpret_cast<const char*>(object) + at, 1);
  asm volatile("");
}

}  // namespace durcast::detail
