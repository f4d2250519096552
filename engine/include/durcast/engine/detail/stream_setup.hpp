#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include <durcast/engine/thinning.hpp>
#include <durcast/feeds/feed.hpp>

// Settles what a stream leaves open until its input is known.
namespace durcast::detail {

bool has_quotes(std::span<const InputInfo> inputs);

/// Why the inputs cannot give this stream, naming the file and the column; empty if they can.
std::string missing_columns(const Stream& stream, std::span<const InputInfo> inputs);

/// Chooses each symbol's missing thresholds in one pass: the round number (1, 2 or 5 times a power
/// of ten) that gives nearest to a tenth as many spells as the finest threshold does.
class ThresholdChooser {
 public:
  explicit ThresholdChooser(const ThinnerOptions& options);
  ThresholdChooser(const ThresholdChooser&) = delete;
  ThresholdChooser& operator=(const ThresholdChooser&) = delete;

  void push(const Event& event) { thinner_.push(event); }
  /// The options, with every threshold in place.
  [[nodiscard]] ThinnerOptions chosen() const;

 private:
  ThinnerOptions options_;
  /// By symbol index, then by candidate.
  std::vector<std::vector<std::uint64_t>> spells_;
  Thinner thinner_;
};

}  // namespace durcast::detail
