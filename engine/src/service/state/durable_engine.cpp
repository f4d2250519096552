#include "service/state/durable_engine.hpp"

#include <fmt/format.h>

#include <engine/core/model_file.hpp>

namespace durcast::detail {

DurableEngine::DurableEngine(EngineOptions options, const OutputOptions& outputs,
                             const std::string& state_folder,
                             std::function<void(const Forecast&)> also_on_forecast)
    : options_(std::move(options)),
      journals_(!state_folder.empty() || !outputs.record_path.empty()) {
  std::optional<Checkpoint> checkpoint;
  if (!state_folder.empty()) checkpoint = state_.emplace(state_folder).load();
  sink_ = std::make_unique<Sink>(outputs, checkpoint ? &checkpoint->outputs : nullptr);
  callbacks_ = sink_->callbacks();
  if (also_on_forecast) {
    callbacks_.on_forecast = [first = std::move(also_on_forecast),
                              second = callbacks_.on_forecast](const Forecast& forecast) {
      first(forecast);
      if (second) second(forecast);
    };
  }
  if (checkpoint) recover(std::move(*checkpoint), outputs.log);
}

// The records so far are written while their engine is still there.
DurableEngine::~DurableEngine() { sink_->stop(); }

void DurableEngine::describe(const InputInfo& contents) {
  contents_ = contents;
  sink_->then([contents](Outputs& outputs) { outputs.describe(contents); });
}

// The records after the checkpoint are made again, and written over their first copies.
void DurableEngine::recover(Checkpoint checkpoint,
                            const std::function<void(std::string_view)>& log) {
  if (!state_) return;
  const std::string name = state_->checkpoint_path();
  models_ = checkpoint.models;
  const ModelSet models = parse_model_file(name, *models_);
  try {
    // The options may have changed since, and the records must come out as they did.
    engine_ = std::make_shared<Engine>(models, callbacks_, checkpoint.options);
    restore(*engine_, std::exchange(checkpoint.engine, {}), true);
  } catch (const std::exception& error) {
    throw std::runtime_error(fmt::format("{}: the checkpoint is damaged: {}", name, error.what()));
  }
  positions_ = std::move(checkpoint.positions);
  finished_ = checkpoint.finished;
  describe(checkpoint.contents);
  const auto redo = [this](const BlockLabel& label, std::span<const Event> events) {
    process(events, label.position);
    if (label.clock != Time{}) advance_to(label.clock);
  };
  state_->replay(checkpoint.journal, redo, log);
  log(fmt::format("{}: restored, and {} later events replayed", name, engine_->counts().read()));
  EngineState::of(*engine_).router.set_counts({});
  sink_->then([](Outputs& outputs) { outputs.cut(); });
  checkpoint_now();
}

DurableEngine::Successor DurableEngine::prepare(const ModelSet& models) const {
  return {std::make_shared<Engine>(models, callbacks_, options_),
          state_ ? std::make_shared<std::string>(model_file_text(models, -1)) : nullptr};
}

void DurableEngine::adopt(Successor successor, const InputInfo& contents) {
  describe(contents);

  if (state_) state_->settle();
  if (engine_) {
    const Market& old_market = EngineState::of(*engine_).models.market;
    EngineState& next = EngineState::of(*successor.engine);
    restore(*successor.engine, ImageTaker(*engine_).finish(),
            Zone(old_market.zone).name() == Zone(next.models.market.zone).name() &&
                old_market.session == next.models.market.session);
    next.router.set_counts(engine_->counts());
    // The old engine lives until the writer is done with its records.
    const bool same_series =
        models_ && *models_ == *successor.models &&
        EngineState::of(*engine_).options.selection.symbols == options_.selection.symbols &&
        EngineState::of(*engine_).series_count == next.series_count;
    sink_->then([retired = engine_, same_series](Outputs& outputs) {
      if (!same_series) outputs.forget_series();
    });
  }
  engine_ = std::move(successor.engine);
  models_ = std::move(successor.models);
  checkpoint_now();
}

void DurableEngine::process(std::span<const Event> events, Position first) {
  if (state_) {
    state_->save_before(events);
    positions_.set(first.after(events.size()));
    changed_ = true;
  }
  if (journals_) sink_->journal(events, first);
  if (events.empty()) return;
  finished_ = false;
  engine_->push(events);
}

// A restart must make the same waiting records, so the clock goes into the journal too.
void DurableEngine::advance_to(Time time) {
  if (!engine_ || EngineState::of(*engine_).waiting.next_due() >= time) return;
  if (state_) sink_->journal({}, {}, time);
  changed_ = true;
  engine_->advance_to(time);
}

bool DurableEngine::begin_checkpoint() {
  if (!state_ || !engine_ || !changed_ || state_->busy()) return false;
  changed_ = false;
  state_->begin({.finished = finished_,
                 .contents = contents_,
                 .options = EngineState::of(*engine_).options,
                 .models = models_,
                 .positions = positions_},
                *engine_, *sink_);
  return true;
}

void DurableEngine::checkpoint_now() {
  if (!state_) return;
  state_->settle();
  changed_ = true;
  begin_checkpoint();
  state_->settle();
  sink_->check();
}

void DurableEngine::finish(bool inputs_ended) {
  if (state_) state_->advance(true);
  if (engine_ && !finished_ && (inputs_ended || !state_)) engine_->finish();
  finished_ |= inputs_ended;
  checkpoint_now();
  sink_->stop();
  sink_->check();
}

}  // namespace durcast::detail
