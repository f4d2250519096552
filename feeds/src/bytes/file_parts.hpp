#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace durcast::detail {

/// A finished part of a rotated file: a.000007.csv and a.000007.csv.gz are each part 7 of a.csv.
struct FilePart {
  /// Without any ending of compression.
  std::string whole;
  std::uint64_t number;
};
std::optional<FilePart> part_of(const std::string& path);

}  // namespace durcast::detail
