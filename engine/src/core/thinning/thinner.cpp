#include <stdexcept>

#include <durcast/engine/thinning.hpp>
#include <engine/core/stream_setup.hpp>

#include "core/thinning/feed_thinner.hpp"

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

struct Thinner::State {
  ThinnerOptions options;
  Callback on_spell;
  detail::FeedThinner thinner{options, [this](Symbol symbol) {
                                std::vector<detail::Cutter> cutters;
                                for (const Stream& stream : detail::streams_of(options, symbol))
                                  cutters.emplace_back(stream, options.covariates, true);
                                return cutters;
                              }};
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

void Thinner::push(const Event& event) {
  state_->thinner.push({&event, 1}, [this](Symbol symbol, const detail::Run& /*run*/,
                                           std::span<detail::Cuts> streams) {
    for (std::size_t stream = 0; stream < streams.size(); ++stream) {
      detail::Cuts& cuts = streams[stream];
      if (cuts.count > 0 && !cuts.opened[0]) state_->on_spell(symbol, stream, cuts.spell(0));
    }
  });
}

const EventCounts& Thinner::counts() const { return state_->thinner.gate().counts; }
FoundHours Thinner::found_hours() const { return state_->thinner.gate().hours.found(); }
const std::vector<Stream>& Thinner::streams_of(Symbol symbol) const {
  return detail::streams_of(state_->options, symbol);
}

std::vector<Symbol> Thinner::symbols() const { return state_->thinner.gate().selected(); }

}  // namespace durcast
