#include "core/forecast_pipeline.hpp"

#include <bit>

namespace durcast::detail {

ForecastPipeline::ForecastPipeline(const Callbacks& callbacks, std::uint64_t diagnostics_every)
    : callbacks_(&callbacks), diagnostics_every_(callbacks.on_diagnostics ? diagnostics_every : 0) {
  filling_ = &batch(1);
  make_room();
}

void ForecastPipeline::use_runner(ShardRunner& runner) {
  settle();
  runner_ = &runner;
  make_room();
}

void ForecastPipeline::add(StreamState& stream) {
  streams_ += stream.models == 0 ? 1 : 0;
  stream.models = static_cast<std::uint32_t>(stream.plan->model_names.size());
  stream.needs_details = stream.plan->covariates || stream.plan->all_marks ||
                         stream.plan->stream.kind == StreamKind::price;
  stream.spells = stream.forecaster->spells();
  if (diagnostics_every_ > 0)
    stream.next_diagnostics = (stream.spells / diagnostics_every_ + 1) * diagnostics_every_;
  most_models_ = std::max<std::size_t>(most_models_, stream.models);
  make_room();
}

// A small batch stays in the cache, and one with several spells of each stream shares the cost of
// fetching that stream's state. With threads, a batch must be worth waking one for, but so short
// that a symbol's last spell has been passed on by the time that its silence needs a forecast.
// Events that come a few at a time use only the start of its memory.
void ForecastPipeline::make_room() {
  const std::size_t spells_per_stream = runner_ == nullptr ? 16 : 8;
  const std::size_t most_tasks = runner_ == nullptr ? 262'144 : 32'768;
  constexpr std::size_t tasks_in_flight = 8192;
  const std::size_t least_tasks = runner_ == nullptr ? 256 : 1024;
  const TaskBatch::Room room{
      std::clamp(std::bit_ceil(spells_per_stream * streams_), least_tasks, most_tasks),
      most_models_, runner_ == nullptr ? 1 : runner_->shards(),
      static_cast<bool>(callbacks_->on_forecast)};
  if (room == room_) return;
  settle();
  room_ = room;
  depth_ = runner_ == nullptr
               ? 1
               : std::clamp<std::size_t>(tasks_in_flight / room.tasks, 3, batches_.size());
  for (std::size_t i = 0; i < batches_.size(); ++i) {
    if (i < depth_) {
      batches_.at(i).make_room(room);
    } else {
      batches_.at(i) = {};
    }
  }
  filling_ = &batch(started_ + 1);
  filling_->begin(started_ + 1);
}

void ForecastPipeline::add_diagnostics(StreamState& stream, StreamTask& task) {
  stream.next_diagnostics += diagnostics_every_;
  task.has_diagnostics = true;
  for (std::uint32_t model = 0; model < stream.models; ++model) {
    SeriesDiagnostics& record = filling_->add(SeriesDiagnostics{});
    if (model == 0) task.diagnostics = &record;
  }
}

void ForecastPipeline::report_wait(StreamState& stream, Time time, Duration waited) {
  StreamTask& task = filling_->add(stream, StreamTask::Kind::wait);
  task.time = time;
  task.duration = waited;
  TaskDetails& details = filling_->add_details();
  details.price = stream.cutter.starting_price();
  task.details = &details;
  for (std::uint32_t model = 0; model < stream.models; ++model) {
    Waiting& record = filling_->add(Waiting{});
    if (model == 0) task.waits = &record;
  }
  pass_on_if_full();
}

// A live tick, which has no batch before it or after it, crosses no thread.
void ForecastPipeline::pass_on(bool more_to_come) {
  const auto shards = filling_->group();
  const bool worth_sharing = shards.size() > 1 && filling_->tasks() >= 64;
  if (runner_ != nullptr && !suspended_ &&
      (more_to_come || delivered_ != started_ || worth_sharing)) {
    runner_->start(*filling_, shards);
  } else {
    for (const std::uint32_t shard : shards) filling_->run(shard);
  }
  ++started_;
  const auto must_deliver = [&] {
    return runner_ == nullptr || !more_to_come || started_ - delivered_ == depth_ ||
           runner_->is_done(batch(delivered_ + 1));
  };
  while (delivered_ != started_ && must_deliver()) deliver_next();
  filling_ = &batch(started_ + 1);
  filling_->begin(started_ + 1);
}

void ForecastPipeline::finish_batches() {
  if (delivering_) {
    for (std::uint64_t number = delivered_ + 1; runner_ != nullptr && number <= started_; ++number)
      runner_->wait(batch(number));
  } else {
    pass_on(false);
  }
}

// If a callback throws, the records that were still to come are given up.
void ForecastPipeline::deliver_next() {
  TaskBatch& next = batch(delivered_ + 1);
  if (runner_ != nullptr) runner_->wait(next);
  delivering_ = true;
  try {
    next.deliver(*callbacks_);
  } catch (...) {
    finish_batches();
    delivering_ = false;
    delivered_ = started_;
    filling_ = &batch(started_ + 1);
    filling_->begin(started_ + 1);
    throw;
  }
  delivering_ = false;
  ++delivered_;
}

}  // namespace durcast::detail
