#pragma once

#include <functional>
#include <memory>
#include <string>

#include <feeds/files.hpp>
#include <feeds/source.hpp>
#include <feeds/stored_records.hpp>

// Journals: files that keep batches of events as a run received them.

namespace durcast::detail {

class BlockWriter;

class JournalWriter {
 public:
  explicit JournalWriter(const InputInfo& contents);
  ~JournalWriter();

  /// A batch without events keeps only its position and its clock.
  void write(const EventBatch& batch, OutputFile& file);
  /// Ends the file with a seal record, which marks the journal as complete.
  void seal(OutputFile& file);

 private:
  std::unique_ptr<BlockWriter> blocks_;
};

struct JournalEnd {
  WholeRecords whole;
  /// A report of the last record, if it was cut short; otherwise empty.
  std::string torn;
  bool sealed = false;
};

/// What every journal starts with.
std::string_view journal_signature();
/// Visits each batch from byte offset `from` up to the end of the file or the first damage.
JournalEnd read_journal(const std::string& path, std::uint64_t from,
                        const std::function<void(const EventBatch&)>& visit);

/// Bytes that are equal for two events exactly if a journal stores them alike. How a journal groups
/// events into records depends on timing, so journals are compared through these.
std::string event_key(const Event& event);
/// The tail of a journal, as the keys of its events.
FileTail journal_tail(std::vector<FileTail::Piece> pieces);

}  // namespace durcast::detail
