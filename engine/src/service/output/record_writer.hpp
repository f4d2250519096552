#pragma once

#include <atomic>
#include <exception>
#include <thread>

#include "service/batch_channel.hpp"
#include "service/output/outputs.hpp"

namespace durcast::detail {

/// Gathers an engine's records into batches, and gives them to the outputs on a thread of its own.
/// It must be stopped or destroyed before the Engine is.
class RecordWriter {
 public:
  /// The arguments are passed to Outputs.
  RecordWriter(const ServiceOptions& options, const std::shared_ptr<RecordFormat>& sink,
               const OutputMarks* resumed, const StopRequest& stop,
               const std::function<void()>& accepted = {});
  RecordWriter(const RecordWriter&) = delete;
  RecordWriter& operator=(const RecordWriter&) = delete;
  ~RecordWriter() { stop(); }

  /// The outlet for an engine. It blocks only if the outputs have fallen far behind.
  [[nodiscard]] RecordOutlet outlet() {
    return {outputs_.encoders(), outputs_.takes_other_records(),
            [this](const MergedRecords& records) { take(records); }};
  }
  /// Adds events for the journals. Call it before the engine gets them.
  void journal(EventBatch batch);
  /// Runs the action on the writer's thread after all that came before, unless the writer has
  /// failed.
  void then(std::function<void(Outputs&)> action);
  void then_each(void (Output::*action)()) {
    then([action](Outputs& outputs) { outputs.each(action); });
  }
  /// Whether some thousands of records can be taken without waiting, now or within this time.
  bool has_room(std::chrono::microseconds timeout = {});
  /// Sends the records so far to the writer's thread.
  void flush();
  /// As `flush`, but never blocks. Returns false if the writer is behind, so that the records
  /// should go later in a larger batch. If the writer is idle and no output would block, the
  /// calling thread writes the records, which saves two wake-ups.
  bool flush_unless_behind();
  /// Throws the writer's failure, if any. With `any`, also throws that of a non-essential output.
  void check(bool any = false) const {
    if (failed_) std::rethrow_exception(failure_);
    outputs_.check(any);
  }
  void favour_throughput();
  /// Waits until everything is written, or the writer has failed.
  void stop();

  /// Use only the functions of Outputs that are safe from any thread.
  [[nodiscard]] Outputs& outputs() { return outputs_; }

 private:
  struct Job {
    explicit Job(const Encoders& encoders) : records(encoders) {}
    RecordBatch records;
    /// Done after the records are written.
    std::function<void(Outputs&)> action;
    bool last = false;
  };

  void take(const MergedRecords& records);
  void run();
  void write_and_empty(Job& job);

  Outputs outputs_;
  BatchChannel<Job> channel_{20, outputs_.encoders()};
  /// The job that is being filled, and empty ones that `has_room` has set aside.
  Job* open_ = channel_.acquire();
  std::vector<Job*> reserve_;
  /// The jobs that were sent and are not yet written. While there are none, the sending thread may
  /// use the outputs directly.
  std::atomic<std::size_t> unwritten_{0};
  std::exception_ptr failure_;
  std::atomic<bool> failed_{false};
  std::thread thread_;
};

}  // namespace durcast::detail
