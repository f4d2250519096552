#pragma once

#include <optional>

#include <feeds/journal.hpp>

#include "service/output/output.hpp"

// The outputs that keep events.

namespace durcast::detail {

/// The user's own journal, which is added to if it exists.
std::unique_ptr<Output> open_recorded_journal(const std::string& path, const OutputMarks* resumed,
                                              const Log& log);

/// The journal from which a restart recovers. It goes on in a new file at each checkpoint.
class RecoveryJournal final : public Output {
 public:
  void start_file(const std::string& path);

  /// Flushes too, so that the events are stored before the records that they lead to.
  void write(const RecordBatch& batch) override;
  void flush() override {}
  void describe(const InputInfo& contents) override { writer_.emplace(contents); }

 private:
  std::optional<JournalWriter> writer_;
  std::optional<OutputFile> file_;
};

}  // namespace durcast::detail
