#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>

#include "parquet/format.hpp"

namespace durcast::detail::parquet {

/// A buffer for one page. It is left uninitialised, so a corrupt length commits no memory.
class PageBuffer {
 public:
  /// This many bytes past the end may be read, though they mean nothing.
  static constexpr std::size_t padding = 16;

  /// The old content is lost. Throws std::runtime_error beyond the limit for a page.
  std::span<char> reset(std::uint64_t length) {
    if (length > max_page_length) {
      throw std::runtime_error("a page is longer than the limit of " +
                               std::to_string(max_page_length >> 20) +
                               " MiB; write the file with smaller row groups");
    }
    const bool far_too_long = capacity_ > 4 * length + (std::size_t{1} << 18);
    if (!bytes_ || length + padding > capacity_ || far_too_long) {
      capacity_ = length + length / 8 + padding;
      bytes_ = std::make_unique_for_overwrite<char[]>(capacity_);
    }
    std::fill_n(&bytes_[length], padding, '\0');
    return {bytes_.get(), length};
  }

 private:
  std::unique_ptr<char[]> bytes_;
  std::size_t capacity_ = 0;
};

inline std::string_view view_of(std::span<const char> bytes) {
  return {bytes.data(), bytes.size()};
}

}  // namespace durcast::detail::parquet
