#pragma once

#include <atomic>

#include <engine/service/record_sink.hpp>
#include <engine/service/stop_request.hpp>

#include "service/output/journals.hpp"
#include "service/output/output.hpp"

namespace durcast::detail {

/// Every output of a service. Where the inputs cannot wait, one that fails is left out, and the
/// others go on.
class Outputs {
 public:
  /// Outputs that `resumed` knows go on from its marks. It checks every output, then calls
  /// `accepted`, and only then changes any file. The options and the request must outlive it.
  Outputs(const ServiceOptions& options, const OutputMarks* resumed, const StopRequest& stop,
          const std::function<void()>& accepted);

  // These are as an Output's or its RecordFormat's.
  void write(const RecordBatch& batch);
  [[nodiscard]] bool can_write_at_once();
  void flush() { each(&Output::flush); }
  void close() { each(&Output::close); }
  void flush_frames() { each(&Output::flush_frame); }
  void drain() { each(&Output::drain); }
  void reopen() { each(&Output::reopen); }
  [[nodiscard]] OutputMarks mark();
  void describe(const InputInfo& contents);
  void forget_series() { each(&Output::forget_series); }
  void start_recovery_journal(const std::string& path) { recovery_.start_file(path); }

  // These are safe from any thread.
  /// One for each output that takes forecasts, in order.
  [[nodiscard]] std::vector<std::unique_ptr<Encoder>> make_encoders() const;
  [[nodiscard]] bool takes_other_records() const { return takes_other_records_; }
  [[nodiscard]] bool takes(const OtherRecord& record) const;
  [[nodiscard]] bool has_packed_file() const { return has_packed_file_; }
  [[nodiscard]] std::vector<OutputStatus> statuses() const;
  /// Whether a file has been rotated, reopened or emptied since the last call.
  bool have_moved() { return moved_.exchange(false); }
  /// Throws an output's failure if the run cannot go on without that output or, with `any`, anyway.
  void check(bool any = false) const;

 private:
  struct Entry {
    std::unique_ptr<Output> output;
    /// The run cannot go on without it.
    bool essential;
  };

  void each(const std::function<void(Output&)>& act);

  /// The journals come first, since only they cannot be made again.
  RecoveryJournal recovery_;
  std::vector<Entry> entries_;
  /// Those for which this run has no output. They stay in the checkpoints.
  std::vector<Undelivered> unclaimed_;
  RecordSink* sink_;
  std::atomic<bool> moved_{false};
  std::size_t encoders_ = 0;
  bool sink_takes_forecasts_ = false;
  bool takes_other_records_ = false;
  bool has_horizon_file_ = false;
  bool has_packed_file_ = false;
  bool keeps_state_;
};

}  // namespace durcast::detail
