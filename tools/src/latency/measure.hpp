#pragma once

#include <array>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include <durcast/engine/engine.hpp>

#include "latency/timings.hpp"

// Tick to forecast under an open-loop load: each event is timed from when it was due to be sent,
// so a stall anywhere counts against every event that it delays.
namespace durcast::detail {

enum class Transport : std::uint8_t { queue, tcp, udp };
inline constexpr std::array<std::string_view, 3> transport_names = {"queue", "tcp", "udp"};

struct LatencyOptions {
  Transport transport = Transport::queue;
  /// Events a second.
  double rate = 200'000;
  /// How long the engine is timed. The empty handler is timed as long again.
  double seconds = 0.8;
  bool busy_poll = true;
  /// The cores to pin the sender and the receiver to.
  std::array<std::optional<unsigned>, 2> cores;
};

struct LatencySample {
  Timings total;
  /// From due to sent, from sent to received, and from received to done.
  std::array<Timings, 3> stages;
  std::uint64_t sent = 0;
  /// Sent, and never received.
  std::uint64_t dropped = 0;
  /// Events a second, from when the first was due until the last was done.
  double achieved_rate = 0;
};

struct LatencyResult {
  LatencyOptions options;
  LatencySample engine;
  LatencySample baseline;

  [[nodiscard]] bool rate_met() const { return engine.achieved_rate >= 0.95 * options.rate; }
};

/// How many events `measure_latency` can use.
std::size_t events_wanted(const LatencyOptions& options);

/// Times the events that end a spell, through an engine and through an empty handler in turn. A
/// short input is repeated with shifted times. Throws std::runtime_error if no event ends a spell.
LatencyResult measure_latency(const ModelSet& models, const EngineOptions& engine,
                              std::span<const Event> events, const LatencyOptions& options);

}  // namespace durcast::detail
