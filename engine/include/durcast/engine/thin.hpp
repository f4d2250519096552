#pragma once

#include <durcast/engine/input.hpp>

namespace durcast {

struct ThinRequest {
  InputOptions input;
  /// If set, gets each spell as it ends, with the stream's index among the symbol's streams. The
  /// result then keeps no spells.
  std::function<void(Symbol, std::size_t, const Stream&, const Spell&)> on_spell;
  /// Optional. It is called whenever no more input is waiting, and at the end.
  std::function<void()> on_idle;
};

struct ThinResult : InputReport {
  /// By symbol name, and then in the order of the streams.
  std::vector<SpellSeries> series;
};

/// Turns ticks into spells.
ThinResult thin(const ThinRequest& request, const Observer& observer = {});

}  // namespace durcast
