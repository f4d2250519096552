#pragma once

#include <cstdint>
#include <vector>

namespace durcast::training {

struct SimulatedStream {
  /// In seconds, as a clock with this tick recorded them.
  std::vector<double> waits;
  double tick = 0;
};

/// Up to `most_spells` first spells of a trade, price or volume stream, on a randomly drawn market
/// and feed. The result may be empty. The same key gives the same stream.
SimulatedStream simulate_stream(std::uint64_t key, std::size_t most_spells);

}  // namespace durcast::training
