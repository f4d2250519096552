#include "core/task_batch.hpp"

#include <utility>

#include <engine/core/forecast_lines.hpp>

namespace durcast::detail {
namespace {

struct Delivery {
  template <class Record>
  static void call(const std::function<void(const Record&)>& callback, const Record& record) {
    if (callback) callback(record);
  }
  void operator()(const SeriesDiagnostics* record) const {
    call(callbacks.on_diagnostics, *record);
  }
  void operator()(const Event* record) const { call(callbacks.on_gap, *record); }
  void operator()(const Alarm* record) const { call(callbacks.on_alarm, *record); }
  void operator()(const Waiting* record) const { call(callbacks.on_waiting, *record); }
  void operator()(const HorizonForecast* record) const { call(callbacks.on_horizon, *record); }

  const Callbacks& callbacks;
};

}  // namespace

void TaskBatch::make_room(const Room& room) {
  const std::size_t results = room.tasks + room.models;
  shards_ = static_cast<std::uint32_t>(room.shards);
  capacity_ = room.tasks;
  tasks_ = RawArray<StreamTask>(room.tasks + tasks_ahead);
  details_ = RawArray<TaskDetails>(room.tasks + tasks_ahead);
  places_.resize(room.tasks);
  grouped_.resize(room.tasks);
  runs_.reserve(room.tasks);
  run_lengths_.resize(room.tasks);
  others_.reserve(room.tasks, room.models);
  by_shard_.resize(room.shards);
  for (Shard& shard : by_shard_) shard.runs.reserve(room.tasks);
  busy_shards_.reserve(room.shards);
  forecasts_ = RawArray<Forecast>(room.forecasts ? results : 0);
  changes_.resize(results);
}

void TaskBatch::begin(std::uint64_t number) {
  std::fill_n(changes_.begin(), results_, AlarmChange{});
  number_ = number;
  count_ = results_ = detailed_ = 0;
  runs_.clear();
  others_.clear();
  for (const std::uint32_t shard : busy_shards_) by_shard_[shard].runs.clear();
  busy_shards_.clear();
}

void TaskBatch::begin_run(StreamState& stream) {
  stream.batch = number_;
  stream.tasks_in_batch = 0;
  stream.run = static_cast<std::uint32_t>(runs_.size());
  runs_.push_back({stream.forecaster.get(), stream.plan, stream.spells, stream.models,
                   stream.symbol_place % shards_});
}

std::span<const std::uint32_t> TaskBatch::group() {
  std::uint32_t tasks = 0;
  std::uint32_t results = 0;
  for (Run& run : runs_) {
    run.tasks = run_lengths_[&run - runs_.data()];
    run.first_task = std::exchange(tasks, tasks + run.tasks);
    run.first_result = std::exchange(results, results + run.tasks * run.models);
    std::vector<const Run*>& own = by_shard_[run.shard].runs;
    if (own.empty()) busy_shards_.push_back(run.shard);
    own.push_back(&run);
  }
  for (std::size_t i = 0; i < count_; ++i)
    grouped_[runs_[places_[i].run].first_task + places_[i].rank] = &tasks_[i];
  return busy_shards_;
}

// With thousands of symbols, a stream's time would go in a chain of cache misses. So each link of
// that chain is asked for one run before the next link is.
void TaskBatch::run(std::size_t shard) noexcept {
  constexpr std::size_t many_runs = 32;
  const std::span<const Run* const> runs = by_shard_[shard].runs;
  for (std::size_t i = 0; i < runs.size(); ++i) {
    if (runs.size() >= many_runs && i + 3 < runs.size()) {
      prefetch(runs[i + 3]->forecaster);
      const Run& later = *runs[i + 2];
      later.forecaster->prefetch_series();
      for (const StreamTask* const task :
           tasks_of(later).first(std::min<std::size_t>(later.tasks, SpellBlock::capacity)))
        prefetch(task);
      runs[i + 1]->forecaster->prefetch_models(tasks_of(*runs[i + 1]));
    }
    const Run& run = *runs[i];
    run.forecaster->run(
        tasks_of(run),
        {forecasts_.empty() ? nullptr : &forecasts_[run.first_result], &changes_[run.first_result]},
        by_shard_[shard].workspace);
  }
}

void TaskBatch::deliver(const Callbacks& callbacks) {
  std::size_t done = 0;
  for (const auto& [place, record] : others_.all()) {
    deliver_tasks(std::exchange(done, place), place, callbacks);
    std::visit(Delivery{callbacks}, record);
  }
  deliver_tasks(done, count_, callbacks);
}

void TaskBatch::deliver_tasks(std::size_t begin, std::size_t end, const Callbacks& callbacks) {
  constexpr std::size_t ahead = 8;
  bool mixtures = false;
  for (std::size_t i = begin; i < end; ++i) {
    if (!forecasts_.empty() && i + ahead < count_) {
      const Forecast& coming = forecasts_[result_of(places_[i + ahead])];
      mixtures ? prefetch(&coming) : prefetch_without_mixture(coming);
    }
    if (places_[i].kind != StreamTask::Kind::close) continue;
    const std::size_t first = result_of(places_[i]);
    for (std::size_t model = 0; model < runs_[places_[i].run].models; ++model) {
      if (!forecasts_.empty()) {
        mixtures = Blocks::has_mixture(forecasts_[first + model].next);
        callbacks.on_forecast(forecasts_[first + model]);
      }
      const AlarmChange change = changes_[first + model];
      if (change.change != ChangeDetector::Change::none && callbacks.on_alarm) [[unlikely]] {
        callbacks.on_alarm(alarm_of(i, model, change));
      }
    }
  }
}

Alarm TaskBatch::alarm_of(std::size_t task, std::size_t model, AlarmChange change) const {
  const Run& run = runs_[places_[task].run];
  const auto so_far = tasks_of(run).first(places_[task].rank + 1);
  const auto closes = std::ranges::count(so_far, StreamTask::Kind::close, &StreamTask::kind);
  return {run.plan->series(model), tasks_[task].time,
          change.change == ChangeDetector::Change::raised, change.cause,
          run.spells_before + closes};
}

}  // namespace durcast::detail
