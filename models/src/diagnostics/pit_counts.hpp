#pragma once

#include <durcast/models/detail/diagnostic_sums.hpp>

namespace durcast::detail {

inline constexpr std::size_t stretch_length = 2 * PitWindow::batch + 16;
/// Two series: the quantised PITs, and `spread_of` each.
using PitRun = std::array<std::array<std::int16_t, stretch_length>, 2>;

inline constexpr auto zone_of_percent = [] {
  std::array<std::uint8_t, 100> zones{};
  for (std::size_t zone = 0; zone < zone_count; ++zone) {
    for (int p = zone_edges_percent[zone]; p < zone_edges_percent[zone + 1]; ++p) {
      zones[p] = static_cast<std::uint8_t>(zone);
    }
  }
  return zones;
}();

inline std::uint16_t percent_of(std::int16_t level) {
  return static_cast<std::uint16_t>(level + pit_levels / 2) / std::uint16_t{pit_levels / 100};
}

inline int zone_of(std::int16_t level) { return zone_of_percent[percent_of(level)]; }

/// (z − ½)², scaled and shifted to the same range as the levels.
inline std::int16_t spread_of(std::int16_t level) {
  const auto centred = static_cast<std::int16_t>(2 * level + 1);
  return static_cast<std::int16_t>(((centred * centred) >> 13) - 3906);
}

/// Adds up to a batch of values to `counts`. Each is paired with the values after it or, if
/// `looking_back`, with those before it.
void count_into(PitCounts& counts, const PitRun& run, std::int64_t count, bool looking_back,
                bool first_has_partner);

}  // namespace durcast::detail
