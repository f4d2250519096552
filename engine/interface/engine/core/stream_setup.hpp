#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include <durcast/feeds/feed.hpp>
#include <engine/core/calendar.hpp>

// Settles what a stream leaves open until its input is known.
namespace durcast::detail {

/// The symbol's own streams, or else the common ones.
const std::vector<Stream>& streams_of(const ThinnerOptions& options, Symbol symbol);

/// By name.
bool has_stream(std::span<const Stream> streams, const Stream& stream);
bool has_quotes(std::span<const InputInfo> inputs);

/// Why the inputs cannot give this stream, naming the file and the column; empty if they can.
std::string missing_columns(const Stream& stream, std::span<const InputInfo> inputs);

std::string missing_for_covariates(std::span<const InputInfo> inputs);

/// Chooses each symbol's missing thresholds in one pass: the round number (1, 2 or 5 times a power
/// of ten) that gives nearest to a tenth as many spells as the finest threshold does.
class ThresholdChooser {
 public:
  explicit ThresholdChooser(const ThinnerOptions& options);
  ThresholdChooser(const ThresholdChooser&) = delete;
  ThresholdChooser& operator=(const ThresholdChooser&) = delete;

  /// In an optional first pass: only this share of each symbol's events in session will count.
  void count(const Event& event, double share);
  void push(const Event& event);
  /// The options, with every threshold in place.
  [[nodiscard]] ThinnerOptions chosen() const;

 private:
  [[nodiscard]] bool in_session(Time time);

  ThinnerOptions options_;
  Calendar calendar_;
  Period period_;
  /// By symbol index; empty without a first pass.
  std::vector<double> quotas_;
  /// By symbol index, then by candidate.
  std::vector<std::vector<std::uint64_t>> spells_;
  Thinner thinner_;
};

}  // namespace durcast::detail
