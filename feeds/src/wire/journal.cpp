#include <feeds/journal.hpp>

#include "wire/journal_reader.hpp"

namespace durcast::detail {

JournalWriter::JournalWriter(const InputInfo& contents)
    : blocks_(std::make_unique<BlockWriter>(contents)) {}
JournalWriter::~JournalWriter() = default;

void JournalWriter::write(const EventBatch& batch, OutputFile& file) {
  if (batch.events.empty()) file.write(blocks_->write_empty({batch.first, batch.clock}));
  for (std::span<const Event> rest = batch.events; !rest.empty();) {
    const Position first = batch.first.after(batch.events.size() - rest.size());
    file.write(blocks_->write(rest, {first}));
  }
}

bool is_journal(const std::string& path) {
  ReadControl control;
  const auto bytes = open_bytes({path, path}, control, Unpack::no);
  return block_magic.starts_with(bytes->peek(block_magic.size()).substr(0, block_magic.size()));
}

JournalEnd read_journal(const std::string& path,
                        const std::function<void(const EventBatch&)>& visit) {
  ReadControl control;
  JournalReader journal(path, open_bytes({path, path}, control, Unpack::no));
  std::vector<Event> events;
  while (const auto label = journal.next(events)) {
    visit({.events = events, .first = label->position, .clock = label->clock, .blocking = true});
  }
  return {journal.offset(), journal.torn()};
}

}  // namespace durcast::detail
