#pragma once

#include <string>
#include <vector>

#include <durcast/feeds/event.hpp>

#include "latency/measure.hpp"

// From a row of text on a TCP socket to its line on the standard output of a real `durcast run`.

namespace durcast::detail {

struct EndToEndResult {
  /// From just before the row is sent until its last line has been read.
  Timings run;
  /// The same interval for `cat`, which copies the socket to its standard output.
  Timings baseline;
};

/// An event, and how many lines `run` writes for it.
struct CountedEvent {
  Event event;
  std::size_t lines = 0;
};

/// Starts `durcast run` with these extra arguments, and `cat`, and sends every event to both in
/// turn, at up to `rate` a second. Throws std::runtime_error if either ends or stops answering.
EndToEndResult measure_end_to_end(const std::vector<std::string>& arguments,
                                  std::span<const CountedEvent> events, double rate);

}  // namespace durcast::detail
