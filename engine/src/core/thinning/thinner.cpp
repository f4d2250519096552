#include <stdexcept>

#include <durcast/engine/thinning.hpp>
#include <engine/core/stream_setup.hpp>

#include "core/thinning/router.hpp"

namespace durcast {
namespace {

void require_thresholds(const std::vector<Stream>& streams) {
  for (const Stream& stream : streams) {
    if (stream.needs_threshold()) {
      throw std::invalid_argument("stream '" + stream.name() + "' needs a threshold");
    }
  }
}

}  // namespace

struct Thinner::State : detail::SpellHandler {
  State(ThinnerOptions given, Callback callback)
      : options(std::move(given)), on_spell(std::move(callback)) {}
  struct PerStream {
    detail::Cutter cutter;
    Symbol symbol;
    std::size_t place;
  };

  [[nodiscard]] std::vector<PerStream> streams_for(Symbol symbol) const {
    std::vector<PerStream> entries;
    for (const Stream& stream : detail::streams_of(options, symbol)) {
      entries.push_back({detail::Cutter(stream, options.covariates, true), symbol, entries.size()});
    }
    return entries;
  }
  void ended(const PerStream& entry, const Spell& spell, const auto& /*instrument*/) const {
    on_spell(entry.symbol, entry.place, spell);
  }

  ThinnerOptions options;
  Callback on_spell;
  detail::Router<PerStream> router{options.market, options.selection, options.keep_bad_prints};
};

Thinner::Thinner(ThinnerOptions options, Callback on_spell)
    : state_(std::make_unique<State>(std::move(options), std::move(on_spell))) {
  require_thresholds(state_->options.streams);
  for (const auto& [symbol, streams] : state_->options.streams_by_symbol)
    require_thresholds(streams);
}

Thinner::Thinner(Thinner&&) noexcept = default;
Thinner& Thinner::operator=(Thinner&&) noexcept = default;
Thinner::~Thinner() = default;

void Thinner::push(const Event& event) { state_->router.push(event, *state_); }
const EventCounts& Thinner::counts() const { return state_->router.counts(); }
FoundHours Thinner::found_hours() const { return state_->router.hours().found(); }
const std::vector<Stream>& Thinner::streams_of(Symbol symbol) const {
  return detail::streams_of(state_->options, symbol);
}

std::vector<Symbol> Thinner::symbols() const { return state_->router.symbols(); }

}  // namespace durcast
