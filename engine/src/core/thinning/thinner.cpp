#include <durcast/engine/thinning.hpp>
#include <engine/core/stream_setup.hpp>

#include "core/thinning/feed_thinner.hpp"

namespace durcast {
struct Thinner::State {
  ThinnerOptions options;
  Callback on_spell;
  struct OpenSpell {
    bool has_prices;
    SpellStart start;
  };
  /// By symbol index, and then by stream.
  std::vector<std::vector<OpenSpell>> spells;
  detail::FeedThinner thinner{options, [this](Symbol symbol) { return add(symbol); }};

  std::vector<detail::Cutter> add(Symbol symbol) {
    std::vector<detail::Cutter> cutters;
    for (const Stream& stream : detail::streams_of(options, symbol)) {
      cutters.emplace_back(stream, options.covariates, true, options.named_covariates);
      detail::slot(spells, symbol.index()).push_back({stream.kind == StreamKind::price});
    }
    return cutters;
  }
};

Thinner::Thinner(ThinnerOptions options, Callback on_spell)
    : state_(std::make_unique<State>(std::move(options), std::move(on_spell))) {
  detail::check_covariate_names(state_->options.named_covariates);
  std::ranges::for_each(state_->options.streams, detail::require_threshold);
  for (const auto& [symbol, streams] : state_->options.streams_by_symbol)
    std::ranges::for_each(streams, detail::require_threshold);
}

Thinner::Thinner(Thinner&&) noexcept = default;
Thinner& Thinner::operator=(Thinner&&) noexcept = default;
Thinner::~Thinner() = default;

void Thinner::push(const Event& event) {
  state_->thinner.push({&event, 1}, [this](Symbol symbol, const detail::Run& /*run*/,
                                           std::span<detail::Cuts> streams) {
    for (std::size_t stream = 0; stream < streams.size(); ++stream) {
      const detail::Cuts& cuts = streams[stream];
      if (cuts.count == 0) continue;
      auto& [has_prices, start] = state_->spells[symbol.index()][stream];
      const Spell spell{std::exchange(start, cuts.starts[0]), cuts.starts[0].time, cuts.seconds[0],
                        has_prices ? cuts.prices[0] : 0, has_prices ? cuts.moves[0] : 0};
      if (!cuts.opened[0]) state_->on_spell(symbol, stream, spell);
    }
  });
}

const EventCounts& Thinner::counts() const { return state_->thinner.gate().counts; }
FoundHours Thinner::found_hours() const { return state_->thinner.gate().hours.found(); }
const std::vector<Stream>& Thinner::streams_of(Symbol symbol) const {
  return detail::streams_of(state_->options, symbol);
}

SpellStart Thinner::latest_start(Symbol symbol, std::size_t stream) const {
  const auto& spells = state_->spells;
  return symbol.index() < spells.size() && stream < spells[symbol.index()].size()
             ? spells[symbol.index()][stream].start
             : SpellStart{};
}

std::vector<Symbol> Thinner::symbols() const { return state_->thinner.gate().selected(); }

}  // namespace durcast
