#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace durcast::detail {

inline void prefetch(const void* start, std::size_t bytes = 1) {
  const auto* const first = static_cast<const char*>(start);
  for (std::size_t at = 0; at + 1 < bytes; at += 64) __builtin_prefetch(first + at);
  __builtin_prefetch(first + bytes - 1);
  // GCC drops a call to a function that does nothing but prefetch.
  asm volatile("");
}

/// The cache lines that some work touches, gathered so that they can be fetched ahead of it.
class Footprint {
 public:
  static constexpr std::size_t line = 64;

  void add(const void* start, std::size_t bytes) {
    const auto* const first = static_cast<const char*>(start);
    for (const char* at = first - reinterpret_cast<std::uintptr_t>(first) % line;
         at < first + bytes; at += line) {
      if (std::ranges::find(lines_, at) == lines_.end()) lines_.push_back(at);
    }
  }
  /// Its first bytes, where the members that every step uses are kept.
  template <class T>
  void add_front(const T& object, std::size_t bytes = sizeof(T)) {
    add(&object, std::min(bytes, sizeof(T)));
  }
  /// For the classes that keep the listing of their parts private.
  template <class T>
  void add_parts(const T& object) {
    object.add_to(*this);
  }

  /// Fetches the lines that no list can hold, because they move from one spell to the next.
  template <class T, class... Spell>
  static void expect(const T& object, const Spell&... spell) {
    object.expect(spell...);
  }

  [[nodiscard]] const std::vector<const char*>& lines() const { return lines_; }

 private:
  std::vector<const char*> lines_;
};

}  // namespace durcast::detail
