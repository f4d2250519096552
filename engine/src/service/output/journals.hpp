#pragma once

#include <optional>

#include <feeds/journal.hpp>

#include "service/output/record_batch.hpp"

namespace durcast::detail {

/// The journal from which a restart recovers. It goes on in a new file at each checkpoint.
class RecoveryJournal {
 public:
  void start_file(const std::string& path);
  void describe(const InputInfo& contents) { writer_.emplace(contents); }
  /// Flushes too, so that the events are stored before the records that they lead to.
  void write(const RecordBatch& batch);

 private:
  std::optional<JournalWriter> writer_;
  std::optional<OutputFile> file_;
};

}  // namespace durcast::detail
