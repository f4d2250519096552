#include "core/learnt_horizons.hpp"

#include <algorithm>
#include <map>

#include <engine/core/model_file.hpp>

#include "core/engine_state.hpp"

namespace durcast::detail {
namespace {

void transfer_horizons(EngineState::Instrument& instrument, StateArchive& archive) {
  const auto checks = [&instrument](StateArchive& part) {
    part(instrument.prints);
    instrument.transfer_checks(part);
  };
  archive.loading() ? load_part(archive, true, checks) : save_part(archive, checks);
  archive.loading() ? instrument.clock->load(archive) : instrument.clock->save(archive);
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
  const ModelSet& models = engine.models;
  for (std::size_t place = 0; place < models.horizons.size(); ++place)
    places_[Symbol(models.horizons[place].symbol).index()] = place;
  if (models.learnt_hours.empty()) return;
  auto archive = StateArchive::loading_from(models.learnt_hours);
  Market market;
  Time latest;
  archive(market.zone, market.session, latest);
  if (!is_same_market(market, models.market)) return;
  archive(engine.router.hours());
  saved_until_ = latest;
}

void LearntHorizonStore::resume(Time first_event) {
  if (engine_->options.horizons.empty() || first_event < saved_until_) return;
  resuming_ = true;
  for (const LearntHorizons& saved : engine_->models.horizons) {
    EngineState::Instrument& instrument = engine_->router.instrument_of(Symbol(saved.symbol));
    if (instrument.awaits_room && engine_->has_room_for(instrument.symbol, Time{}))
      engine_->router.set_up(instrument, *engine_);
  }
  resuming_ = false;
  // The rows for the time between the two runs belong to neither.
  while (engine_->horizons.next_due() < first_event - LongSilence::shortest)
    engine_->horizons.report_next([](const HorizonForecast& /*forecast*/) {});
}

void LearntHorizonStore::load(Symbol symbol) {
  const auto place = places_.find(symbol.index());
  if (engine_->options.horizons.empty() || place == places_.end()) return;
  EngineState::Instrument& instrument = engine_->router.instrument_of(symbol);
  auto archive = StateArchive::loading_from(engine_->models.horizons[place->second].state);
  transfer_horizons(instrument, archive);
  if (!resuming_ || !engine_->router.can_go_on(instrument, instrument.clock->latest_event())) {
    EngineRouter::forget_session(instrument);
    instrument.clock->rewind();
    instrument.prints = {};
    instrument.gate.forget_prices();
  }
  engine_->horizons.reschedule(*instrument.clock);
}

void LearntHorizonStore::store(ModelSet& models) const {
  Time latest = Time::min();
  for (const auto& instrument : engine_->router.instruments()) {
    latest = std::max(latest, instrument->gate.latest());
    if (!instrument->clock || engine_->options.horizons.empty()) continue;
    const auto place = places_.find(instrument->symbol.index());
    std::string& state =
        place != places_.end()
            ? models.horizons[place->second].state
            : models.horizons.emplace_back(LearntHorizons{std::string(instrument->symbol.name())})
                  .state;
    state.clear();
    auto archive = StateArchive::saving_to(state);
    transfer_horizons(*instrument, archive);
  }
  if (latest == Time::min()) return;
  models.learnt_hours.clear();
  auto archive = StateArchive::saving_to(models.learnt_hours);
  archive(models.market.zone, models.market.session, latest, engine_->router.hours());
}

}  // namespace durcast::detail
