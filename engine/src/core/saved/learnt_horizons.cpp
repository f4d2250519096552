#include "core/saved/learnt_horizons.hpp"

#include <algorithm>
#include <map>

#include <engine/core/model_file.hpp>

#include "core/engine_state.hpp"
#include "core/volatility/horizon_schedule.hpp"

namespace durcast::detail {
namespace {

void transfer_horizons(SymbolEngine& symbol, StateArchive& archive) {
  transfer_part(archive, [&symbol](StateArchive& part) {
    part(symbol.thinner.prints);
    symbol.thinner.transfer_checks(symbol.dispatch.gate, part);
  });
  archive(*symbol.thinner.clock);
}

}  // namespace

void keep_other_horizons(const LearntHorizons& stored, LearntHorizons& learnt) {
  // The checks of prices, what the horizons share, and the list of the horizons.
  using Parts = std::array<std::string, 3>;
  const auto parts_of = [](const LearntHorizons& one) {
    auto archive = StateArchive::loading_from(one.state);
    return load_value<Parts>(archive);
  };
  Parts parts = parts_of(learnt);
  std::map<Duration, std::string> states;
  for (const std::string& list : {parts_of(stored).back(), parts.back()}) {
    for (auto archive = StateArchive::loading_from(list); !archive.exhausted();)
      archive(states[load_value<Duration>(archive)]);
  }
  parts.back().clear();
  auto list = StateArchive::saving_to(parts.back());
  for (const auto& [horizon, state] : states) save_values(list, horizon, state);
  learnt.state.clear();
  StateArchive::saving_to(learnt.state)(parts);
}

LearntHorizonStore::LearntHorizonStore(EngineState& engine) : engine_(&engine) {
  const ModelSet& models = engine.plans.models();
  for (std::size_t place = 0; place < models.horizons.size(); ++place)
    places_[Symbol(models.horizons[place].symbol).index()] = place;
  if (models.learnt_hours.empty()) return;
  auto archive = StateArchive::loading_from(models.learnt_hours);
  Market market;
  Time latest;
  archive(market.zone, market.session, latest);
  if (!is_same_market(market, models.market)) return;
  archive(engine.gate.hours);
  saved_until_ = latest;
}

void LearntHorizonStore::resume(Time first_event) {
  if (engine_->options.horizons.empty() || first_event < saved_until_) return;
  const KnownHours& hours = engine_->gate.hours;
  resuming_ = true;
  for (const LearntHorizons& saved : engine_->plans.models().horizons) {
    SymbolEngine* const symbol = engine_->roster.admit(Symbol(saved.symbol), Time{});
    if (symbol == nullptr) continue;
    // Discards the forecasts that fall due between the two runs.
    SymbolClock& clock = *symbol->thinner.clock;
    for (Time due; (due = horizon_rows_due(clock)) < first_event - LongSilence::shortest;)
      make_horizon_rows(clock, hours, hours.calendar().period_at(due));
  }
  resuming_ = false;
}

void LearntHorizonStore::load(SymbolEngine& symbol) {
  const auto place = places_.find(symbol.symbol.index());
  if (engine_->options.horizons.empty() || place == places_.end()) return;
  auto archive = StateArchive::loading_from(engine_->plans.models().horizons[place->second].state);
  transfer_horizons(symbol, archive);
  SymbolThinner& thinner = symbol.thinner;
  if (resuming_ && engine_->gate.can_go_on(symbol.dispatch.gate, thinner.clock->latest_event()))
    return;
  symbol.forget_session();
  thinner.clock->rewind();
  thinner.prints = {};
  symbol.dispatch.gate.forget_prices();
}

void LearntHorizonStore::store(ModelSet& models) const {
  Time latest = Time::min();
  for (SymbolEngine& symbol : engine_->roster.all()) {
    latest = std::max(latest, symbol.dispatch.gate.latest());
    if (!symbol.thinner.clock || engine_->options.horizons.empty()) continue;
    const auto place = places_.find(symbol.symbol.index());
    std::string& state =
        place != places_.end()
            ? models.horizons[place->second].state
            : models.horizons.emplace_back(LearntHorizons{std::string(symbol.symbol.name())}).state;
    state.clear();
    auto archive = StateArchive::saving_to(state);
    transfer_horizons(symbol, archive);
  }
  if (latest == Time::min()) return;
  models.learnt_hours.clear();
  auto archive = StateArchive::saving_to(models.learnt_hours);
  archive(models.market.zone, models.market.session, latest, engine_->gate.hours);
}

}  // namespace durcast::detail
