#include <durcast/engine/thin.hpp>
#include <engine/core/stream_setup.hpp>
#include <feeds/slot.hpp>

#include "commands/thinned_input.hpp"

namespace durcast {

ThinResult thin(const ThinRequest& request, const Observer& observer) {
  detail::Notes notes(observer);
  detail::ThinnedInput input(request.input, {}, notes);
  detail::require_ticks(input.inputs());
  std::vector<SpellSeries> series;
  if (request.on_spell) {
    // Cached by symbol index, since a look-up by name would cost more than the rest of the work.
    std::vector<const std::vector<Stream>*> streams;
    const auto pass_on = [&](Symbol symbol, std::size_t place, const Spell& spell) {
      const std::vector<Stream>*& own = detail::slot(streams, symbol.index());
      if (own == nullptr) own = &input.streams_of(symbol);
      request.on_spell(symbol, place, (*own)[place], spell);
    };
    input.thin(pass_on, request.on_idle);
  } else {
    series = input.collect();
  }
  return {input.report(), std::move(series)};
}

}  // namespace durcast
