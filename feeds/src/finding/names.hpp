#pragma once

#include <string_view>
#include <vector>

#include "decoding/reading.hpp"

namespace durcast::detail {

/// How much a name says of its column's role. Each rank scores more than the one before.
enum class NameRank : std::uint8_t {
  none,
  /// The name counts only if the values support it.
  hint,
  /// The name counts unless the values contradict it.
  weak,
  usual,
  /// The name wins over a usual name in another column.
  preferred
};

struct NameMeaning {
  Role role;
  NameRank rank;
};

/// The roles that a column of this name may have.
std::vector<NameMeaning> meanings_of(std::string_view name);
/// Whether a plain name is of a time at which someone other than the venue saw the tick.
bool names_another_clock(std::string_view plain);
/// Whether a plain name is of a number that is no trade's price or size, though it may look like
/// one.
bool names_another_number(std::string_view plain);

}  // namespace durcast::detail
