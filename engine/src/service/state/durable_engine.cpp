#include "service/state/durable_engine.hpp"

#include <fmt/format.h>

#include <engine/core/model_file.hpp>
#include <engine/core/snapshot_parts.hpp>
#include <engine/service/stored_models.hpp>
#include <feeds/address.hpp>

#include "service/earlier_reading.hpp"

namespace durcast::detail {
namespace {

/// In checkpoint format 1, `adaptive` is the model that is now called `adaptive-linear`.
void start_adaptive_as_linear(ModelSet& models) {
  for (auto* entries : {&models.streams, &models.new_symbols}) {
    for (StreamModels& entry : *entries) {
      for (Fit& fit : entry.fits) fit.spec.cold_start = ColdStart::linear;
    }
  }
}

}  // namespace

DurableEngine::DurableEngine(const ServiceOptions& options, Callbacks callbacks,
                             const StopRequest& stop, std::size_t threads,
                             std::shared_ptr<RecordFormat> sink)
    : options_(options),
      sink_(std::move(sink)),
      threads_(threads > 0 ? std::make_shared<ShardThreads>(threads) : nullptr),
      callbacks_(std::move(callbacks)),
      journals_(!options.state_folder.empty() || !options.outputs.record_path.empty()) {
  std::optional<Checkpoint> checkpoint;
  if (!options.state_folder.empty())
    checkpoint = state_.emplace(options.state_folder).load(options.log);
  writer_ = std::make_unique<RecordWriter>(
      options, sink_, checkpoint ? &checkpoint->outputs : nullptr, stop, [this] {
        if (state_) state_->claim();
      });
  if (checkpoint) run_ = static_cast<const RunState&>(*checkpoint);
  if (!std::ranges::all_of(options.inputs, is_live_address))
    note_selection(run_.selections, options.engine.selection);
  if (state_ && checkpoint) recover(*state_, std::move(*checkpoint));
}

// The records so far are written while their engine is still there.
DurableEngine::~DurableEngine() { writer_->stop(); }

std::shared_ptr<Engine> DurableEngine::make_engine(const ModelSet& models,
                                                   EngineOptions options) const {
  options.threads = 0;
  return std::make_shared<Engine>(
      EngineWiring::connected(models, callbacks_, options, writer_->outlet()));
}

void DurableEngine::describe(const InputInfo& contents) {
  run_.contents = contents;
  writer_->then([contents](Outputs& outputs) { outputs.describe(contents); });
}

// Reproduces the records after the checkpoint. Each file appends only those that it lacks.
void DurableEngine::recover(StateFolder& state, Checkpoint checkpoint) {
  const std::string name = state.checkpoint_path();
  ModelSet models = parse_model_file(name, *run_.models.own);
  if (checkpoint.format == 1) start_adaptive_as_linear(models);
  try {
    // The options may have changed since, and the records must come out as they did.
    engine_ = make_engine(models, checkpoint.options);
    if (sink_) sink_->keep(engine_);
    checkpoint.engine.market = models.market;
    engine_->restore(std::exchange(checkpoint.engine, {}));
  } catch (const std::exception& error) {
    throw std::runtime_error(fmt::format("{}: the checkpoint is damaged: {}", name, error.what()));
  }
  if (threads_) EngineWiring::lend_threads(*engine_, threads_);
  new_engine_ = false;
  if (options_.live.jetstream) restored_models_ = std::move(models);
  describe(checkpoint.contents);
  const auto replay = [this](const EventBatch& batch) { process(batch); };
  has_hole_ = !state.replay(checkpoint, replay, options_.log);
  flush();
  options_.log(
      fmt::format("{}: restored, and {} later events replayed", name, engine_->counts().read()));
  if (checkpoint.lost_records > 0) {
    options_.warn(
        fmt::format("the last run left up to {} records that a stuck or absent output never got",
                    checkpoint.lost_records));
  }
  engine_->reset_counts();
  checkpoint_now();
}

ResumePoint DurableEngine::resume_point() const {
  // A symbol that the last run did not select may still have spells open from a run before it.
  const std::vector<Symbol> seen = engine_ ? engine_->symbols_seen() : std::vector<Symbol>{};
  return {run_.positions, !engine_ && inherited_ ? symbols_in(*inherited_) : seen,
          run_.finished && !has_hole_, run_.latest, seen};
}

PreparedEngine DurableEngine::prepare(const ModelSet& models, const ModelText& stored,
                                      ModelText text) const {
  if (state_ && !text) text = std::make_shared<std::string>(model_file_text(models, -1));
  PreparedEngine next{make_engine(models, options_.engine), {text}};
  if (!stored || *stored == *text) return next;
  const ModelSet all = merged_models(parse_model_file(options_.state_folder, *stored), models,
                                     [](const std::string& /*symbol*/) { return true; });
  if (all.streams.size() > models.streams.size() ||
      all.new_symbols.size() > models.new_symbols.size())
    next.models.all = std::make_shared<std::string>(model_file_text(all, -1));
  return next;
}

void DurableEngine::install(const ModelSet& models) {
  if (state_) state_->wait_until_written();
  EngineOptions wanted = options_.engine;
  wanted.threads = 0;
  // A restart with the same command goes on with the engine that it has restored. One restored from
  // format 1 has that release's options, and so is replaced.
  const ModelText text =
      state_ ? std::make_shared<std::string>(model_file_text(models, -1)) : nullptr;
  if (run_.models.own && engine_->options() == wanted && *run_.models.own == *text) {
    changed_ = true;
    return;
  }
  PreparedEngine next = prepare(models, stored_models(), text);
  if (engine_) {
    next.engine->restore(engine_->snapshot());
  } else if (const auto inherited = std::exchange(inherited_, {})) {
    next.engine->restore(*inherited);
  }
  put_in_use(std::move(next));
  checkpoint_now();
}

EngineSwap::Progress DurableEngine::advance_swap() {
  const EngineSwap::Progress progress = swap_->advance(*engine_, helper_);
  if (progress == EngineSwap::Progress::ready) put_in_use(std::exchange(swap_, nullptr)->take());
  return progress;
}

void DurableEngine::put_in_use(PreparedEngine next) {
  flush();
  if (engine_) {
    const bool same_series =
        run_.models.own && *run_.models.own == *next.models.own &&
        engine_->options().selection.symbols == next.engine->options().selection.symbols &&
        engine_->series_count() == next.engine->series_count() &&
        engine_->symbols() == next.engine->symbols();
    // The old engine lives until the writer is done with its records, and is slow to destroy.
    writer_->then([this, retired = std::move(engine_), same_series](Outputs& outputs) mutable {
      if (!same_series) outputs.each(&Output::forget_series);
      helper_.run([engine = std::move(retired)]() mutable { engine.reset(); });
    });
  }
  engine_ = std::move(next.engine);
  if (sink_) sink_->keep(engine_);
  if (threads_) EngineWiring::lend_threads(*engine_, threads_);
  run_.models = std::move(next.models);
  new_engine_ = checkpoint_wanted_ = true;
}

DurableEngine::Holdings DurableEngine::holdings() const {
  return {engine_ ? engine_->snapshot() : inherited_.value_or(EngineSnapshot{}), run_.positions,
          run_.leases};
}

void DurableEngine::replace_holdings(Holdings holdings, bool symbols_changed) {
  run_.positions = std::move(holdings.positions);
  run_.leases = std::move(holdings.leases);
  if (symbols_changed && engine_) {
    PreparedEngine next{make_engine(restored_models_, engine_->options()), run_.models};
    next.engine->restore(holdings.engine);
    put_in_use(std::move(next));
  } else if (symbols_changed) {
    inherited_ = std::move(holdings.engine);
  }
  restored_models_ = {};
  checkpoint_now();
}

void DurableEngine::process(const EventBatch& batch) {
  if (!batch.events.empty() || batch.first.origin != 0) {
    if (state_) run_.positions.set(batch.first.after(batch.events.size()));
    if (journals_) writer_->journal({batch.events, batch.first});
    changed_ = true;
  }
  if (!batch.events.empty()) {
    run_.finished = false;
    if (state_)
      run_.latest = std::max(run_.latest, std::ranges::max(batch.events, {}, &Event::time).time);
    engine_->submit(batch.events);
  }
  if (swap_) [[unlikely]] {
    swap_->follow(batch);
  }
  if (batch.clock == Time{} || !engine_ || engine_->next_due() >= batch.clock) return;
  // A restart must reproduce the waiting records, so advances of feed time are journalled too.
  if (state_) writer_->journal({.clock = batch.clock});
  changed_ = true;
  engine_->advance_to(batch.clock);
}

// A failure leaves the last checkpoint and every journal since, so the run can go on.
bool DurableEngine::poll_checkpoint(WallClock::time_point now, bool may_begin) {
  if (!state_ || !engine_) return false;
  try {
    if (state_->busy()) return false;
    if (std::exchange(checkpointing_, false)) {
      ++checkpoints_;
      checkpoint_fault_.clear();
    }
  } catch (const std::runtime_error& error) {
    checkpointing_ = false;
    checkpoint_fault_ = fmt::format("the checkpoint failed: {}", error.what());
    options_.log(checkpoint_fault_);
  }
  checkpoint_wanted_ |= writer_->outputs().have_moved();
  const bool due =
      checkpoint_wanted_ || (changed_ && now - last_checkpoint_ >= options_.checkpoint_every);
  if (!due || !may_begin || swap_) return false;
  begin_checkpoint(*state_);
  last_checkpoint_ = now;
  return checkpointing_ = true;
}

void DurableEngine::begin_checkpoint(StateFolder& state) {
  flush();
  changed_ = checkpoint_wanted_ = false;
  state.begin({run_, engine_->options()}, *engine_, *writer_, std::exchange(new_engine_, false));
}

void DurableEngine::checkpoint_now() {
  if (!state_ || !engine_) return;
  auto& state = *state_;
  state.wait_until_written();
  begin_checkpoint(state);
  state.wait_until_written();
  writer_->check();
}

void DurableEngine::finish(bool inputs_ended) {
  flush();
  swap_.reset();
  if (state_) state_->advance(true);
  if (engine_ && !run_.finished && (inputs_ended || !state_)) engine_->finish();
  run_.finished |= inputs_ended;
  // The last checkpoint holds only what the readers have not taken by the end.
  if (state_) writer_->then_each(&Output::drain);
  checkpoint_now();
  writer_->stop();
  writer_->check();
}

}  // namespace durcast::detail
