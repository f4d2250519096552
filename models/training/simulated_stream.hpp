#pragma once

#include <cstdint>
#include <vector>

namespace durcast::training {

struct SimulatedStream {
  /// In seconds, as a clock with this tick recorded them.
  std::vector<double> waits;
  double tick = 0;
};

/// Up to so many first spells of a trade, price or volume stream, on a market and a feed that are
/// both drawn at random. There may be none. The same key gives the same stream.
SimulatedStream simulate_stream(std::uint64_t key, std::size_t most_spells);

}  // namespace durcast::training
