#include <optional>

#include <engine/core/spell_counter.hpp>
#include <models/instruction_set.hpp>

#include "core/thinning/router.hpp"
#include "core/thinning/threshold_ladder.hpp"

namespace durcast::detail {
namespace {

/// Whether two streams can be neighbours on a ladder.
bool is_next_rung(const Stream& lower, const Stream& higher) {
  const auto follows_a_level = [](const Stream& stream) {
    return (stream.kind == StreamKind::price && !stream.relative) ||
           (stream.kind == StreamKind::volume && !stream.at_quotes);
  };
  return follows_a_level(lower) && follows_a_level(higher) && lower.kind == higher.kind &&
         lower.trade_prices == higher.trade_prices && lower.threshold < higher.threshold;
}

}  // namespace

struct SpellCounter::State : SpellHandler {
  static constexpr bool reads_spell_starts = false;

  explicit State(const ThinnerOptions& options)
      : streams(options.streams),
        router(options.market, options.selection, options.keep_bad_prints) {}

  /// One stream, or a run of them on a ladder. The cutter then only tells when a session opens.
  struct PerStream {
    Cutter cutter;
    std::size_t streams = 1;
    std::optional<ThresholdLadder> ladder;
    Int128 volume = 0;
    std::uint64_t spells = 0;
  };

  [[nodiscard]] std::vector<PerStream> streams_for(Symbol /*symbol*/) const {
    std::vector<PerStream> entries;
    for (std::size_t i = 0; i < streams.size(); ++i) {
      const int per_level = streams[i].kind == StreamKind::price ? 2 : 1;
      std::vector<Int128> thresholds = {per_level * streams[i].threshold.billionths};
      while (i + 1 < streams.size() && is_next_rung(streams[i], streams[i + 1]))
        thresholds.push_back(per_level * streams[++i].threshold.billionths);
      PerStream& entry =
          entries.emplace_back(PerStream{Cutter(streams[i], false, false), thresholds.size()});
      if (thresholds.size() > 1) entry.ladder.emplace(std::move(thresholds));
    }
    return entries;
  }

  static void ended(PerStream& entry, const Spell& /*spell*/, const auto& /*instrument*/) {
    ++entry.spells;
  }

  static void followed(PerStream& entry, const Event& event, Cutter::Cut cut) {
    if (!entry.ladder) return;
    const bool by_price = entry.cutter.stream().kind == StreamKind::price;
    if (by_price && !Cutter::has_price(event)) return;
    entry.volume += event.size.billionths;
    const Int128 level = by_price ? Cutter::twice_price(event) : entry.volume;
    cut == Cutter::Cut::opened ? entry.ladder->open(event.time, level)
                               : entry.ladder->see(event.time, level);
  }

  std::vector<Stream> streams;
  Router<PerStream> router;
};

SpellCounter::SpellCounter(const ThinnerOptions& options)
    : state_(std::make_unique<State>(options)) {}
SpellCounter::~SpellCounter() = default;

void SpellCounter::push(std::span<const Event> events) {
  with_best_instructions([&state = *state_, events] {
    for (const Event& event : events) state.router.push(event, state);
  });
}

const EventCounts& SpellCounter::counts() const { return state_->router.counts(); }
std::vector<Symbol> SpellCounter::symbols() const { return state_->router.symbols(); }

std::vector<std::uint64_t> SpellCounter::spells(Symbol symbol) const {
  std::vector<std::uint64_t> counts;
  for (const State::PerStream& entry : state_->router.find(symbol)->streams) {
    if (!entry.ladder) {
      counts.insert(counts.end(), entry.streams, entry.spells);
      continue;
    }
    const auto& ladder = *entry.ladder;
    for (std::size_t i = 0; i < entry.streams; ++i) counts.push_back(ladder.spells(i));
  }
  return counts;
}

}  // namespace durcast::detail
