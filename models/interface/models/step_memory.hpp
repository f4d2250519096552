#pragma once

#include <array>
#include <cstddef>
#include <span>

#include <durcast/models/diagnostics.hpp>
#include <durcast/models/model.hpp>
#include <durcast/models/seasonal.hpp>

namespace durcast::detail {

/// A short list of stretches of memory, which never allocates.
class ByteRanges {
 public:
  struct Range {
    const void* start;
    std::size_t size;
  };

  /// Ranges beyond the capacity are left out.
  void add(const void* start, std::size_t size) {
    if (count_ < ranges_.size()) ranges_[count_++] = {start, size};
  }
  /// From one member of an object up to, but not including, a later one.
  void add_between(const void* first, const void* end) {
    add(first, static_cast<const char*>(end) - static_cast<const char*>(first));
  }
  [[nodiscard]] std::span<const Range> ranges() const { return {ranges_.data(), count_}; }

 private:
  std::array<Range, 8> ranges_;
  std::size_t count_ = 0;
};

/// Says which memory a step of a model reads, so that a caller need not know its layout.
struct StepMemory {
  /// What every step of a Forecaster, a Diagnostics or a Seasonality reads.
  template <class Part>
  static void add_fixed(const Part& part, ByteRanges& ranges) {
    part.add_fixed_memory(ranges);
  }
  /// What the next step reads besides, if its wait is of about so many seconds.
  static void add_next(const Forecaster& forecaster, double seconds, const Context& context,
                       ByteRanges& ranges) {
    forecaster.add_next_memory(seconds, context, ranges);
  }
  static void add_next(const Diagnostics& diagnostics, ByteRanges& ranges) {
    diagnostics.moments_.add_next_memory(ranges);
    diagnostics.pits_.add_next_memory(ranges);
  }
};

}  // namespace durcast::detail
