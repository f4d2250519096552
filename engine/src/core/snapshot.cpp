#include "core/snapshot.hpp"

#include "text/stamp.hpp"

namespace durcast::detail {
namespace {

/// A part with its length in front, so that a reader with no use for it can pass over it.
template <class Save>
void save_part(StateArchive& archive, const Save& save) {
  std::string bytes;
  auto part = StateArchive::saving_to(bytes);
  save(part);
  archive(bytes);
}

template <class Load>
void load_part(StateArchive& archive, bool wanted, const Load& load) {
  std::string bytes;
  archive(bytes);
  if (!wanted || bytes.empty()) return;
  auto part = StateArchive::loading_from(bytes);
  load(part);
  part.require(part.exhausted());
}

template <class T>
T read(StateArchive& archive) {
  T value{};
  archive(value);
  return value;
}

template <class... T>
void write(StateArchive& archive, T... values) {
  archive(values...);
}

Symbol read_symbol(StateArchive& archive) {
  try {
    return Symbol(read<std::string>(archive));
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error(error.what());
  }
}

std::string key_of(const StreamState& lane) {
  const StreamPlan& plan = lane.forecaster.plan();
  return plan.stream.trade_prices ? plan.name + " on trades" : plan.name;
}

StreamState* lane_named(EngineState::Instrument& instrument, const std::string& key) {
  const auto found = std::ranges::find(instrument.lanes, key, key_of);
  return found == instrument.lanes.end() ? nullptr : &*found;
}

void load_symbol(EngineState& engine, StateArchive archive, bool same_market) {
  EngineState::Instrument& instrument = engine.router.instrument_of(read_symbol(archive), engine);
  archive(instrument.gate, instrument.signer);
  load_part(archive, instrument.activity != nullptr,
            [&](StateArchive& part) { part(*instrument.activity); });
  if (!same_market) instrument.signer = {};
  while (!archive.exhausted()) {
    StreamState* const lane = lane_named(instrument, read<std::string>(archive));
    load_part(archive, lane != nullptr, [&](StateArchive& part) {
      part(lane->cutter);
      lane->forecaster.load(part, lane->cutter.start());
      if (!same_market) lane->cutter.interrupt();
    });
  }
}

}  // namespace

void StreamForecaster::ModelState::transfer_record(StateArchive& archive) {
  archive(forecast_variance, realised_variance, detector, alarms, latest_alarm.time,
          latest_alarm.raised, latest_alarm.cause, latest_alarm.spell, diagnostics, spells_before);
  archive.require(latest_alarm.cause <= AlarmCause::clustering);
  latest_alarm.series = series;
}

void StreamForecaster::transfer_shared(StateArchive& archive) {
  archive(trading_day_, spells_, latest_, mean_square_move_, ticks_);
}

void StreamForecaster::save(StateArchive& archive) {
  transfer_shared(archive);
  archive(window_);
  for (std::size_t model = 0; model < model_states_.size(); ++model) {
    write(archive, plan_->fingerprints[model]);
    save_part(archive, [&](StateArchive& part) { part(model_states_[model].forecaster); });
    save_part(archive, [&](StateArchive& part) { model_states_[model].transfer_record(part); });
  }
}

void StreamForecaster::load(StateArchive& archive, const SpellStart& open) {
  transfer_shared(archive);
  const bool same_window = read<std::uint64_t>(archive) == window_;
  for (ModelState& state : model_states_) state.spells_before = spells_;
  while (!archive.exhausted()) {
    const auto found = std::ranges::find(plan_->fingerprints, read<std::uint64_t>(archive));
    const auto model = static_cast<std::size_t>(found - plan_->fingerprints.begin());
    const bool kept = model < model_states_.size();
    load_part(archive, kept, [&](StateArchive& part) { part(model_states_[model].forecaster); });
    load_part(archive, kept && same_window,
              [&](StateArchive& part) { model_states_[model].transfer_record(part); });
  }
  if (diagnostics_every_ > 0)
    next_diagnostics_ = (spells_ / diagnostics_every_ + 1) * diagnostics_every_;
  context_ = open.context(plan_->seasonality);
  for (ModelState& state : model_states_) {
    state.warming_up = state.forecaster.warming_up();
    state.mean = state.forecaster.forecast(context_).mean();
  }
}

ImageTaker::ImageTaker(Engine& engine) : engine_(&EngineState::of(engine)) {
  auto archive = StateArchive::saving_to(image_.waiting);
  for (const auto& [due, start, lane] : engine_->waiting.entries()) {
    write(archive, std::string(lane->forecaster.plan().symbol.name()), key_of(*lane), due, start);
  }
  for (const auto& instrument : engine_->router.instruments()) {
    image_.symbols.emplace_back();
    slot(places_, instrument->symbol.index()) = image_.symbols.size();
  }
}

void ImageTaker::save(std::size_t place) {
  EngineState::Instrument& instrument = *engine_->router.instruments()[place];
  if (std::exchange(places_[instrument.symbol.index()], 0) == 0) return;
  auto archive = StateArchive::saving_to(image_.symbols[place]);
  write(archive, std::string(instrument.symbol.name()));
  archive(instrument.gate, instrument.signer);
  save_part(archive, [&](StateArchive& part) {
    if (instrument.activity) part(*instrument.activity);
  });
  for (StreamState& lane : instrument.lanes) {
    write(archive, key_of(lane));
    save_part(archive, [&](StateArchive& part) {
      part(lane.cutter);
      lane.forecaster.save(part);
    });
  }
  image_.symbols[place].shrink_to_fit();
}

void ImageTaker::save_before(std::span<const Event> events) {
  for (const Event& event : events) {
    const std::size_t index = event.symbol.index();
    if (index < places_.size() && places_[index] != 0) save(places_[index] - 1);
  }
}

bool ImageTaker::save_some(std::size_t count) {
  for (; count > 0 && next_ < image_.symbols.size(); --count) save(next_++);
  return next_ == image_.symbols.size();
}

EngineImage ImageTaker::finish() {
  save_some(image_.symbols.size());
  return std::move(image_);
}

void restore(Engine& engine, const EngineImage& image, bool same_market) {
  EngineState& state = EngineState::of(engine);
  for (const std::string& bytes : image.symbols) {
    load_symbol(state, StateArchive::loading_from(bytes), same_market);
  }
  for (auto archive = StateArchive::loading_from(image.waiting); !archive.exhausted();) {
    EngineState::Instrument& instrument = state.router.instrument_of(read_symbol(archive), state);
    WaitingQueue::Entry entry{.lane = lane_named(instrument, read<std::string>(archive))};
    archive(entry.due, entry.start);
    archive.require(is_plausible(entry.start));
    if (entry.lane != nullptr) state.waiting.restore(entry);
  }
}

}  // namespace durcast::detail
