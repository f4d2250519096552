#include "core/dispatch/roster.hpp"

#include "core/thinning/opening_window.hpp"

namespace durcast::detail {

Roster::Roster(const EngineOptions& options, const SymbolRules& rules, StreamPlans& plans,
               FeedGate& gate, Pipeline& pipeline, std::function<void(SymbolEngine&)> on_set_up,
               std::function<void(SymbolEngine&)> on_expiry)
    : options_(&options),
      rules_(&rules),
      plans_(&plans),
      gate_(&gate),
      pipeline_(&pipeline),
      on_set_up_(std::move(on_set_up)),
      on_expiry_(std::move(on_expiry)),
      window_hours_(opening_window_of(plans.models().market)) {}

SymbolEngine& Roster::state_of(Symbol symbol) {
  SymbolEngine*& state = slot(entries_, symbol.index()).state;
  if (state == nullptr)
    state = &states_.emplace_back(symbol, gate_->meet(symbol), options_->keep_bad_prints);
  return *state;
}

SymbolEngine* Roster::admit(Symbol symbol, Time time) {
  gate_->meet(symbol);
  if (!awaits_room(symbol)) return used(symbol);
  // A symbol with nothing but horizons counts against the limit too.
  const bool is_new = !plans_->has(symbol);
  if (is_new && plans_->models().new_symbols.empty() && options_->horizons.empty()) {
    slot(entries_, symbol.index()).had_room = true;
    return nullptr;
  }
  if (is_new && new_symbols_ >= options_->max_new_symbols) expire_one(time);
  if (is_new && new_symbols_ >= options_->max_new_symbols) {
    limit_passed_ = true;
    return nullptr;
  }
  SymbolEngine& state = state_of(symbol);
  state.set_up(plans_->plans_for(symbol), *options_, *rules_, window_hours_.get());
  plans_->drop_models_of(symbol);
  state.is_new = is_new;
  new_symbols_ += is_new ? 1 : 0;
  entries_[symbol.index()] = {&state, true};
  slot(used_, symbol.index()) = &state;
  on_set_up_(state);
  pipeline_->add(state);
  return &state;
}

// Only as many go as must, since after a long stop of the whole feed every symbol seems dead.
void Roster::expire_one(Time time) {
  constexpr std::chrono::days long_dead{30};
  const auto day = std::chrono::floor<std::chrono::days>(time);
  if (std::exchange(expiry_day_, day) != day) expiry_place_ = 0;
  for (; expiry_place_ < gate_->seen().size(); ++expiry_place_) {
    SymbolEngine* const dead = used(gate_->seen()[expiry_place_]);
    if (dead == nullptr || !dead->is_new) continue;
    const Time latest = dead->dispatch.gate.latest();
    if (latest == Time::min() || latest >= day - long_dead) continue;
    pipeline_->flush();
    on_expiry_(*dead);
    pipeline_->remove(*dead);
    plans_->forget(dead->symbol);
    dead->tear_down();
    entries_[dead->symbol.index()] = {dead};
    used_[dead->symbol.index()] = nullptr;
    --new_symbols_;
    return;
  }
}

}  // namespace durcast::detail
