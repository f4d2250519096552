#pragma once

#include <atomic>

#include <engine/service/stop_request.hpp>
#include <feeds/journal.hpp>

#include "service/output/output.hpp"

namespace durcast::detail {

/// Every output of a service. Where the inputs cannot wait, one that fails is left out, and the
/// others go on.
class Outputs {
 public:
  /// Outputs that have a mark in `resumed` continue from it. Checks every output, then calls
  /// `accepted`, and only then changes any file. `options` and `stop` must outlive this object.
  Outputs(const ServiceOptions& options, const std::shared_ptr<RecordFormat>& sink,
          const OutputMarks* resumed, const StopRequest& stop,
          const std::function<void()>& accepted);

  /// Calls `act` for each output that has not failed, and notes any failure.
  void each(const std::function<void(Output&)>& act);
  // These forward to each Output, or to its RecordFormat.
  void write(const RecordBatch& batch);
  [[nodiscard]] bool can_write_at_once();
  [[nodiscard]] OutputMarks mark();
  void describe(const InputInfo& contents);
  /// The journal from which a restart recovers goes on in a new file at each checkpoint.
  void start_recovery_journal(const std::string& path);

  // The functions below are safe from any thread.
  /// One encoder for each output that takes forecasts, in order.
  [[nodiscard]] const Encoders& encoders() const { return encoders_; }
  [[nodiscard]] bool takes_other_records() const;
  [[nodiscard]] bool takes(const OtherRecord& record) const;
  [[nodiscard]] bool has_packed_file() const { return has_packed_file_; }
  [[nodiscard]] std::vector<OutputStatus> statuses() const;
  /// Whether a file has been rotated, reopened or emptied since the last call.
  bool have_moved() { return moved_.exchange(false); }
  /// Throws the failure of an essential output, or of any output if `any` is set or all have
  /// failed.
  void check(bool any = false) const;

 private:
  std::optional<JournalWriter> recovery_writer_;
  std::optional<OutputFile> recovery_file_;
  /// A journal comes first, since it is the only output that cannot be reproduced.
  std::vector<std::unique_ptr<Output>> outputs_;
  Encoders encoders_;
  /// Undelivered records for which this run has no output. They stay in the checkpoints.
  std::vector<Undelivered> unclaimed_;
  std::atomic<bool> moved_{false};
  bool has_packed_file_ = false;
  bool keeps_state_;
};

}  // namespace durcast::detail
