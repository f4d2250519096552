#pragma once

#include <array>

#include "core/task_batch.hpp"

namespace durcast::detail {

/// Takes what the events bring, has it forecast a batch at a time, and calls the callbacks in
/// order. With a ShardRunner, some batches are forecast while the next one fills.
class ForecastPipeline {
 public:
  /// The callbacks must outlive it.
  ForecastPipeline(const Callbacks& callbacks, std::uint64_t diagnostics_every);

  void use_runner(ShardRunner& runner);
  /// Keeps the work on this thread, for as long as other code reads the forecasters unasked.
  void suspend_runner(bool suspended) { suspended_ = suspended; }
  /// Call it for each new stream, and again once its state is loaded.
  void add(StreamState& stream);

  /// A spell has begun with none before it.
  void open(StreamState& stream) {
    begin_spell(stream, StreamTask::Kind::open, stream.cutter.starting_price(), 0);
    pass_on_if_full();
  }

  /// The spell has ended, and the next has begun.
  void close(StreamState& stream, const Spell& spell, bool fractional_stamps) {
    StreamTask& task = begin_spell(stream, StreamTask::Kind::close, spell.price, spell.move);
    task.duration = spell.duration();
    task.seconds = spell.seconds;

    task.fractional_stamps = fractional_stamps;
    if (++stream.spells == stream.next_diagnostics) [[unlikely]] {
      add_diagnostics(stream, task);
    }
    pass_on_if_full();
  }

  /// The open spell has lasted so long.
  void report_wait(StreamState& stream, Time time, Duration waited);

  /// A gap, a silence alarm or a horizon forecast.
  template <class Record>
  void report(const Record& record) {
    filling_->add(record);
    pass_on_if_full();
  }

  /// Whether a callback is being called.
  [[nodiscard]] bool delivering() const { return delivering_; }
  /// Brings every forecaster up to date and, unless a callback is calling, delivers every record.
  void settle() {
    if (!filling_->empty() || delivered_ != started_) finish_batches();
  }
  /// Brings this stream's forecaster up to date, and holds up as little else as it can.
  void settle(const StreamState& stream) {
    if (stream.batch > started_) {
      finish_batches();
    } else if (stream.batch > delivered_ && runner_ != nullptr) {
      for (std::uint64_t number = delivered_ + 1; number <= stream.batch; ++number)
        runner_->wait(batch(number));
    }
  }

 private:
  StreamTask& begin_spell(StreamState& stream, StreamTask::Kind kind, double price, double move) {
    StreamTask& task = filling_->add(stream, kind);
    task.set_start(stream.cutter.start());
    if (!stream.needs_details && kind == StreamTask::Kind::close) return task;
    TaskDetails& details = filling_->add_details();
    task.set_details(stream.cutter.start(), details);
    details.price = price;
    details.move = move;
    if (stream.clock != nullptr) details.clock = stream.clock->reading();
    return task;
  }
  void pass_on_if_full() {
    if (filling_->full()) [[unlikely]] {
      pass_on(true);
    }
  }
  void add_diagnostics(StreamState& stream, StreamTask& task);
  void pass_on(bool more_to_come);
  void finish_batches();
  void deliver_next();
  void make_room();
  /// Batches are numbered from 1.
  [[nodiscard]] TaskBatch& batch(std::uint64_t number) { return batches_[number % depth_]; }

  TaskBatch* filling_ = nullptr;
  /// The numbers of the latest batches to have been.
  std::uint64_t started_ = 0;
  std::uint64_t delivered_ = 0;
  const Callbacks* callbacks_;
  std::uint64_t diagnostics_every_;
  ShardRunner* runner_ = nullptr;
  bool suspended_ = false;
  bool delivering_ = false;
  std::size_t streams_ = 0;
  std::size_t most_models_ = 1;
  TaskBatch::Room room_;
  /// How many of the batches are in use.
  std::size_t depth_ = 1;
  std::array<TaskBatch, ShardRunner::most_works> batches_;
};

}  // namespace durcast::detail
