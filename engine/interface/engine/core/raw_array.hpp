#pragma once

#include <algorithm>
#include <memory>
#include <new>
#include <type_traits>

#include <models/prefetch.hpp>

namespace durcast::detail {

/// Uninitialised storage for objects that are written before they are read. Pages that are never
/// used take no physical memory.
template <class T>
class RawArray {
  static_assert(std::is_trivially_copyable_v<T> && std::is_trivially_destructible_v<T>);

 public:
  /// Makes room for at least `count` objects, and keeps the first `used`.
  void reserve(std::size_t count, std::size_t used) {
    if (count > capacity()) [[unlikely]] {
      grow(std::max(count, 2 * capacity()), used);
    }
  }

  [[nodiscard]] std::size_t capacity() const { return capacity_; }
  [[nodiscard]] T* data() { return items_.get(); }
  [[nodiscard]] const T* data() const { return items_.get(); }
  T& operator[](std::size_t index) { return items_.get()[index]; }
  const T& operator[](std::size_t index) const { return items_.get()[index]; }

 private:
  /// So that no event lies across two cache lines.
  static constexpr std::align_val_t alignment{cache_line};
  struct Release {
    void operator()(T* items) const { ::operator delete(static_cast<void*>(items), alignment); }
  };

  [[gnu::noinline]] void grow(std::size_t count, std::size_t used) {
    // NOLINTNEXTLINE(bugprone-sizeof-expression): it may hold pointers.
    std::unique_ptr<T, Release> larger(
        static_cast<T*>(::operator new(count * sizeof(T), alignment)));
    std::uninitialized_copy_n(data(), used, larger.get());
    items_ = std::move(larger);
    capacity_ = count;
  }

  std::unique_ptr<T, Release> items_;
  std::size_t capacity_ = 0;
};

}  // namespace durcast::detail
