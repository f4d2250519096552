#include "core/dispatch/roster.hpp"

#include "core/engine_state.hpp"
#include "core/thinning/opening_window.hpp"

namespace durcast::detail {

Roster::Roster(EngineState& engine)
    : engine_(engine), window_hours_(opening_window_of(engine.plans.models().market)) {}

bool Roster::awaits_room(Symbol symbol) const {
  return engine_.gate.selects(symbol) &&
         (symbol.index() >= entries_.size() || !entries_[symbol.index()].had_room);
}

SymbolEngine& Roster::state_of(Symbol symbol) {
  SymbolEngine*& state = slot(entries_, symbol.index()).state;
  if (state == nullptr)
    state =
        &states_.emplace_back(symbol, engine_.gate.meet(symbol), engine_.options.keep_bad_prints);
  return *state;
}

SymbolEngine* Roster::admit(Symbol symbol, Time time) {
  engine_.gate.meet(symbol);
  if (!awaits_room(symbol)) return used(symbol);
  // A symbol with nothing but horizons counts against the limit too.
  const bool is_new = !engine_.plans.has(symbol);
  if (is_new && engine_.plans.models().new_symbols.empty() && engine_.options.horizons.empty()) {
    slot(entries_, symbol.index()).had_room = true;
    return nullptr;
  }
  const auto lacks_room = [&] { return is_new && new_symbols_ >= engine_.options.max_new_symbols; };
  if (lacks_room()) expire_one(time);
  if (lacks_room()) {
    limit_passed_ = true;
    return nullptr;
  }
  SymbolEngine& state = state_of(symbol);
  state.set_up(engine_.plans.plans_for(symbol), engine_.options, engine_.rules,
               window_hours_.get());
  engine_.plans.drop_models_of(symbol);
  state.is_new = is_new;
  new_symbols_ += is_new ? 1 : 0;
  entries_[symbol.index()] = {&state, true};
  slot(used_, symbol.index()) = &state;
  engine_.learnt_horizons.load(state);
  load_unused_parts(state);
  engine_.pipeline.add(state);
  return &state;
}

// Evicts only one symbol at a time, since after a long stop of the whole feed all seem dead.
void Roster::expire_one(Time time) {
  constexpr std::chrono::days long_dead{30};
  const auto day = std::chrono::floor<std::chrono::days>(time);
  if (std::exchange(expiry_day_, day) != day) expiry_place_ = 0;
  for (; expiry_place_ < engine_.gate.seen().size(); ++expiry_place_) {
    SymbolEngine* const dead = used(engine_.gate.seen()[expiry_place_]);
    if (dead == nullptr || !dead->is_new) continue;
    const Time latest = dead->dispatch.gate.latest();
    if (latest == Time::min() || latest >= day - long_dead) continue;
    engine_.pipeline.flush();
    if (engine_.snapshot) engine_.snapshot->save_symbol(dead->symbol);
    if (dead->silence.wait.raised())
      engine_.pipeline.report({}, dead->silence_alarm(engine_.watch.time(), false));
    engine_.pipeline.remove(*dead);
    engine_.plans.forget(dead->symbol);
    dead->tear_down();
    entries_[dead->symbol.index()] = {dead};
    used_[dead->symbol.index()] = nullptr;
    --new_symbols_;
    return;
  }
}

}  // namespace durcast::detail
