#pragma once

#include <functional>
#include <memory>
#include <string>

#include <feeds/files.hpp>
#include <feeds/source.hpp>

// Journals: files that keep batches of events as a run received them.

namespace durcast::detail {

class BlockWriter;

class JournalWriter {
 public:
  explicit JournalWriter(const InputInfo& contents);
  ~JournalWriter();

  /// A batch without events keeps only its position and its clock.
  void write(const EventBatch& batch, OutputFile& file);

 private:
  std::unique_ptr<BlockWriter> blocks_;
};

struct JournalEnd {
  /// The bytes of the whole records.
  std::uint64_t length = 0;
  /// A report of the last record, if it was cut short; otherwise empty.
  std::string torn;
};

/// Whether the file starts as a journal does.
bool is_journal(const std::string& path);
/// Visits each batch. Damage before the last record throws std::runtime_error.
JournalEnd read_journal(const std::string& path,
                        const std::function<void(const EventBatch&)>& visit);

}  // namespace durcast::detail
