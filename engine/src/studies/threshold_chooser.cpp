#include <algorithm>
#include <cmath>
#include <functional>

#include <engine/core/stream_setup.hpp>
#include <engine/studies/threshold_chooser.hpp>
#include <feeds/slot.hpp>

namespace durcast::detail {
namespace {

std::vector<Stream> candidates_for(const Stream& stream) {
  std::vector<Stream> candidates;
  Int128 power = 1;
  for (int exponent = 0; exponent < (stream.kind == StreamKind::price ? 15 : 24); ++exponent) {
    for (const int step : {1, 2, 5}) candidates.emplace_back(stream).threshold = {step * power};
    power *= 10;
  }
  return candidates;
}

ThinnerOptions with_candidates(ThinnerOptions options) {
  std::vector<Stream> candidates;
  for (const Stream& stream : options.streams) {
    if (stream.needs_threshold())
      std::ranges::copy(candidates_for(stream), back_inserter(candidates));
  }
  options.streams = std::move(candidates);
  return options;
}

/// Among equally good candidates takes the largest, which is the size that the moves actually
/// reach.
std::size_t best_candidate(std::span<const std::uint64_t> spells) {
  const auto miss = [&](std::uint64_t count) {
    return std::abs(std::log(10 * static_cast<double>(count) / static_cast<double>(spells[0])));
  };
  std::size_t best = 0;
  for (std::size_t i = 1; i < spells.size() && spells[i] > 0; ++i) {
    if (miss(spells[i]) <= miss(spells[best])) best = i;
  }
  return best;
}

}  // namespace

ThresholdChooser::ThresholdChooser(const ThinnerOptions& options)
    : options_(options),
      calendar_(options.market, options.selection),
      counter_(with_candidates(options)) {}

bool ThresholdChooser::in_session(Time time) {
  if (!period_.contains(time)) period_ = calendar_.period_at(time);
  return !period_.closed;
}

void ThresholdChooser::count(const Event& event, double share) {
  if (event.kind != EventKind::covariate && in_session(event.time))
    slot(quotas_, event.symbol.index()) += share;
}

void ThresholdChooser::push(std::span<const Event> events) {
  if (quotas_.empty()) {
    counter_.push(events);
    return;
  }
  for (const Event& event : events) {
    if (event.kind != EventKind::covariate && in_session(event.time) &&
        --slot(quotas_, event.symbol.index()) >= 0)
      counter_.push({&event, 1});
  }
}

ThinnerOptions ThresholdChooser::chosen() const {
  ThinnerOptions options = options_;
  // The default, for symbols that gave no spells to choose by.
  for (Stream& stream : options.streams) {
    if (stream.needs_threshold()) stream.threshold = Size::units(1);
  }
  for (const Symbol symbol : counter_.symbols()) {
    const std::vector<std::uint64_t> counts = counter_.spells(symbol);
    if (std::ranges::all_of(counts, std::logical_not{})) continue;
    std::span<const std::uint64_t> rest = counts;
    std::vector<Stream>& streams = options.streams_by_symbol[std::string(symbol.name())];
    for (std::size_t place = 0; place < options_.streams.size(); ++place) {
      Stream stream = options.streams[place];
      if (options_.streams[place].needs_threshold()) {
        const std::vector<Stream> candidates = candidates_for(stream);
        if (rest[0] > 0) stream = candidates[best_candidate(rest.first(candidates.size()))];
        rest = rest.subspan(candidates.size());
      }
      if (!has_stream(streams, stream)) streams.push_back(stream);
    }
  }
  return options;
}

}  // namespace durcast::detail
