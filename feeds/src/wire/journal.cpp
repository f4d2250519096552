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

void JournalWriter::seal(OutputFile& file) { file.write(blocks_->write_empty({.last = true})); }

std::string_view journal_signature() { return block_magic; }

JournalEnd read_journal(const std::string& path, std::uint64_t from,
                        const std::function<void(const EventBatch&)>& visit) {
  JournalReader journal(
      path, std::make_unique<Bytes>(joined({{.path = path, .stored_from = from}})), from);
  JournalEnd end;
  for (std::vector<Event> events;;) {
    std::optional<BlockLabel> label;
    try {
      label = journal.next(events);
    } catch (const std::runtime_error& error) {
      end.whole.damage = error.what();
    }
    if (!label) break;
    end.sealed = label->last;
    visit({.events = events, .first = label->position, .clock = label->clock, .blocking = true});
  }
  end.whole.length = journal.offset();
  end.torn = journal.torn();
  return end;
}

std::string event_key(const Event& event) {
  std::span one(&event, 1);
  return std::string(BlockWriter(InputInfo{}).write(one, {}));
}

FileTail journal_tail(std::vector<FileTail::Piece> pieces) {
  JournalReader journal("", std::make_unique<Bytes>(joined(std::move(pieces))));
  return FileTail(source_of(
      [reader = std::move(journal), keys = std::string()](std::span<char> buffer) mutable {
        for (std::vector<Event> events; keys.empty() && reader.next(events);) {
          for (const Event& event : events) keys += event_key(event);
        }
        const std::size_t count = keys.copy(buffer.data(), buffer.size());
        keys.erase(0, count);
        return count;
      }));
}

}  // namespace durcast::detail
