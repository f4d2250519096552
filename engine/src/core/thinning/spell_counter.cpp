#include <optional>

#include <engine/core/spell_counter.hpp>
#include <models/instruction_set.hpp>

#include "core/thinning/feed_thinner.hpp"
#include "core/thinning/threshold_ladder.hpp"

namespace durcast::detail {
namespace {

/// Whether two streams can be adjacent thresholds of one ThresholdLadder.
bool is_next_rung(const Stream& lower, const Stream& higher) {
  const auto follows_a_level = [](const Stream& stream) {
    return (stream.kind == StreamKind::price && !stream.relative) ||
           (stream.kind == StreamKind::volume && !stream.at_quotes);
  };
  return follows_a_level(lower) && follows_a_level(higher) && lower.kind == higher.kind &&
         lower.trade_prices == higher.trade_prices && lower.threshold < higher.threshold;
}

}  // namespace

struct SpellCounter::State {
  /// One stream, or several on a ladder. The cutter then only tells when a session opens.
  struct Tally {
    Stream stream;
    std::size_t streams = 1;
    std::optional<ThresholdLadder> ladder;
    Int128 volume = 0;
    std::uint64_t spells = 0;

    void add(const Run& run, const Cuts& cuts) {
      spells += cuts.spells();
      if (!ladder) return;
      const bool by_price = stream.kind == StreamKind::price;
      std::size_t cut = 0;
      for (const std::uint32_t place :
           run.places_of(stream.follows_quotes() ? EventKind::quote : EventKind::trade)) {
        if (by_price && !Cutter::has_price(run, place)) continue;
        volume += run.events[place]->size.billionths;
        const Int128 level = by_price ? Cutter::twice_price(*run.events[place]) : volume;
        const bool is_cut = cut < cuts.count && cuts.places[cut] == place;
        is_cut&& cuts.opened[cut] ? ladder->open(run.times[place], level)
                                  : ladder->see(run.times[place], level);
        cut += is_cut ? 1 : 0;
      }
    }
  };

  explicit State(const ThinnerOptions& options)
      : streams(options.streams), thinner(options, [this](Symbol symbol) { return add(symbol); }) {}

  std::vector<Cutter> add(Symbol symbol) {
    std::vector<Cutter> cutters;
    for (std::size_t i = 0; i < streams.size(); ++i) {
      const int per_level = streams[i].kind == StreamKind::price ? 2 : 1;
      std::vector<Int128> thresholds = {per_level * streams[i].threshold.billionths};
      while (i + 1 < streams.size() && is_next_rung(streams[i], streams[i + 1]))
        thresholds.push_back(per_level * streams[++i].threshold.billionths);
      cutters.emplace_back(streams[i], false, false);
      Tally& tally =
          slot(tallies, symbol.index()).emplace_back(Tally{streams[i], thresholds.size()});
      if (thresholds.size() > 1) tally.ladder.emplace(std::move(thresholds));
    }
    return cutters;
  }

  std::vector<Stream> streams;
  /// By symbol index.
  std::vector<std::vector<Tally>> tallies;
  FeedThinner thinner;
};

SpellCounter::SpellCounter(const ThinnerOptions& options)
    : state_(std::make_unique<State>(options)) {}
SpellCounter::~SpellCounter() = default;

void SpellCounter::push(std::span<const Event> events) {
  with_best_instructions([&state = *state_, events] {
    state.thinner.push(events, [&state](Symbol symbol, const Run& run, std::span<Cuts> streams) {
      for (std::size_t i = 0; i < streams.size(); ++i)
        state.tallies[symbol.index()][i].add(run, streams[i]);
    });
  });
}

const EventCounts& SpellCounter::counts() const { return state_->thinner.gate().counts; }
std::vector<Symbol> SpellCounter::symbols() const { return state_->thinner.gate().selected(); }

std::vector<std::uint64_t> SpellCounter::spells(Symbol symbol) const {
  std::vector<std::uint64_t> counts;
  for (const State::Tally& entry : slot(state_->tallies, symbol.index())) {
    const ThresholdLadder* const ladder = entry.ladder ? &*entry.ladder : nullptr;
    for (std::size_t i = 0; i < entry.streams; ++i)
      counts.push_back(ladder != nullptr ? ladder->spells(i) : entry.spells);
  }
  return counts;
}

}  // namespace durcast::detail
