#pragma once

#include <vector>

#include <engine/core/deferral.hpp>
#include <engine/core/other_records.hpp>

#include "core/raw_array.hpp"
#include "core/stream_state.hpp"

namespace durcast::detail {

/// Many streams' tasks, and the other records that came among them. The tasks are done a stream at
/// a time, which fetches each one's state once and fills the vector lanes. The records are then
/// delivered in the order of the events.
class TaskBatch final : public ShardedWork {
 public:
  struct Room {
    std::size_t tasks = 0;
    /// The most that any stream has.
    std::size_t models = 0;
    std::size_t shards = 1;
    bool forecasts = false;
    friend bool operator==(const Room&, const Room&) = default;
  };

  /// For an empty batch. Nothing else allocates.
  void make_room(const Room& room);
  /// Empties it, as the batch with this number.
  void begin(std::uint64_t number);

  /// A task for the caller to fill in.
  StreamTask& add(StreamState& stream, StreamTask::Kind kind) {
    if (stream.batch != number_) begin_run(stream);
    places_[count_] = {stream.run, stream.tasks_in_batch++, kind};
    run_lengths_[stream.run] = stream.tasks_in_batch;
    results_ += stream.models;
    // Another core may have read the tasks last, and so must give up their cache lines.
    prefetch_to_write(&tasks_[count_ + tasks_ahead]);
    StreamTask& task = tasks_[count_++];
    task.kind = kind;
    task.has_diagnostics = false;
    task.details = nullptr;
    return task;
  }
  /// For the latest task.
  TaskDetails& add_details() {
    prefetch_to_write(&details_[detailed_ + tasks_ahead]);
    return details_[detailed_++];
  }
  /// It comes after the tasks so far.
  template <class Record>
  Record& add(const Record& record) {
    return others_.add(count_, record);
  }

  [[nodiscard]] std::size_t tasks() const { return count_; }
  [[nodiscard]] bool empty() const { return count_ == 0 && others_.all().empty(); }
  [[nodiscard]] bool full() const {
    return std::max(count_, results_) >= capacity_ || others_.full();
  }

  /// Sorts the tasks by stream, and returns the shards that have any.
  std::span<const std::uint32_t> group();
  void run(std::size_t shard) noexcept override;
  /// Once every shard has run.
  void deliver(const Callbacks& callbacks);

 private:
  /// One stream's tasks.
  struct Run {
    StreamForecaster* forecaster;
    const StreamPlan* plan;
    std::uint64_t spells_before;
    std::uint32_t models;
    std::uint32_t shard;
    std::uint32_t tasks = 0;
    /// Where its tasks start in `grouped_`, and its results in theirs.
    std::uint32_t first_task = 0;
    std::uint32_t first_result = 0;
  };
  struct Place {
    std::uint32_t run;
    /// How many of the run's tasks come before it.
    std::uint32_t rank;
    StreamTask::Kind kind;
  };
  /// What only one thread touches.
  struct alignas(cache_line) Shard {
    std::vector<const Run*> runs;
    Workspace workspace;
  };

  [[nodiscard]] std::size_t result_of(const Place& place) const {
    const Run& run = runs_[place.run];
    return run.first_result + (std::size_t{place.rank} * run.models);
  }
  [[nodiscard]] std::span<const StreamTask* const> tasks_of(const Run& run) const {
    return {&grouped_[run.first_task], run.tasks};
  }
  void begin_run(StreamState& stream);
  void deliver_tasks(std::size_t begin, std::size_t end, const Callbacks& callbacks);
  [[nodiscard]] Alarm alarm_of(std::size_t task, std::size_t model, AlarmChange change) const;

  static constexpr std::size_t tasks_ahead = 12;

  std::size_t capacity_ = 0;
  std::uint64_t number_ = 0;
  std::size_t count_ = 0;
  std::size_t results_ = 0;
  std::uint32_t shards_ = 1;
  RawArray<StreamTask> tasks_;
  std::size_t detailed_ = 0;
  RawArray<TaskDetails> details_;
  std::vector<Place> places_;
  std::vector<Run> runs_;
  /// By run, and apart from them, so that adding a task touches little memory.
  std::vector<std::uint32_t> run_lengths_;
  OtherRecords others_;

  std::vector<const StreamTask*> grouped_;
  std::vector<Shard> by_shard_;
  std::vector<std::uint32_t> busy_shards_;
  /// Empty if nobody takes them.
  RawArray<Forecast> forecasts_;
  std::vector<AlarmChange> changes_;
};

}  // namespace durcast::detail
