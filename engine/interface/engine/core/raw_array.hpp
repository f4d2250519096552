#pragma once

#include <algorithm>
#include <memory>
#include <type_traits>

namespace durcast::detail {

/// Room for objects that are written before they are read. Nothing clears it, so the part that is
/// never used takes no memory from the system.
template <class T>
class RawArray {
  static_assert(std::is_trivially_copyable_v<T> && std::is_trivially_destructible_v<T>);

 public:
  /// Makes room for at least so many, and keeps the first `used`.
  void reserve(std::size_t count, std::size_t used) {
    if (count > capacity()) [[unlikely]] {
      grow(std::max(count, 2 * capacity()), used);
    }
  }

  [[nodiscard]] std::size_t capacity() const { return items_.get_deleter().capacity; }
  [[nodiscard]] T* data() { return items_.get(); }
  [[nodiscard]] const T* data() const { return items_.get(); }
  T& operator[](std::size_t index) { return items_.get()[index]; }
  const T& operator[](std::size_t index) const { return items_.get()[index]; }

 private:
  struct Release {
    std::size_t capacity;
    void operator()(T* items) const { std::allocator<T>().deallocate(items, capacity); }
  };

  [[gnu::noinline]] void grow(std::size_t count, std::size_t used) {
    std::unique_ptr<T, Release> larger(std::allocator<T>().allocate(count), {count});
    std::uninitialized_copy_n(data(), used, larger.get());
    items_ = std::move(larger);
  }

  std::unique_ptr<T, Release> items_{nullptr, {0}};
};

}  // namespace durcast::detail
