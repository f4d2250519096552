#pragma once

#include <memory>
#include <type_traits>

namespace durcast::detail {

/// Room for objects that are written before they are read. Nothing clears it, so the part that is
/// never used takes no memory from the system.
template <class T>
class RawArray {
  static_assert(std::is_trivially_copyable_v<T> && std::is_trivially_destructible_v<T>);

 public:
  RawArray() = default;
  explicit RawArray(std::size_t size)
      : items_(size == 0 ? nullptr : std::allocator<T>().allocate(size), Release{size}) {}

  [[nodiscard]] bool empty() const { return items_ == nullptr; }
  T& operator[](std::size_t index) { return items_.get()[index]; }
  const T& operator[](std::size_t index) const { return items_.get()[index]; }

 private:
  struct Release {
    std::size_t size;
    void operator()(T* items) const { std::allocator<T>().deallocate(items, size); }
  };

  std::unique_ptr<T, Release> items_;
};

}  // namespace durcast::detail
