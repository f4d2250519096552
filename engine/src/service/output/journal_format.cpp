#include <feeds/journal.hpp>
#include <feeds/slot.hpp>

#include "service/output/formats.hpp"
#include "service/output/output.hpp"

namespace durcast::detail {
namespace {

class JournalFormat final : public RecordFormat {
 public:
  JournalFormat() { takes_events = true; }

  void describe(const InputInfo& contents) override {
    // The gaps are written at once, so that the first checkpoint's mark comes after them.
    JournalWriter& writer = writer_.emplace(contents);
    if (!gaps_.empty()) writer.write({std::exchange(gaps_, {})}, *file);
  }

  // Writes a few events at a time, so that a rotation comes close to its time or size limit.
  void add_events(const EventBatch& batch, Output& output) override {
    constexpr std::size_t most = 128;
    std::size_t done = output.count_stored(batch.events);
    if (has_earlier_parts_) mark_new_symbols(batch.events.subspan(done), output);
    for (; writer_ && done < batch.events.size(); done += most) {
      const auto some = batch.events.subspan(done, std::min(most, batch.events.size() - done));
      bool wanted = true;
      for (const Event& event : some) wanted &= output.begin_record(event.symbol, event.time);
      if (wanted) writer_->write({some, batch.first.after(done)}, *file);
    }
  }
  using RecordFormat::add;
  void add(const OtherRecord& gap) override {
    if (writer_) writer_->write({{std::get<const Event*>(gap), 1}}, *file);
  }

  void mark(OutputMarks& marks) const override {
    marks.journal_has_hole = has_earlier_parts_;
    for (const std::optional<Event>& event : latest_) {
      if (has_earlier_parts_ && event) marks.marked_symbols.emplace_back(event->symbol.name());
    }
  }
  void resume(const OutputMarks& marks) override {
    has_earlier_parts_ = marks.journal_has_hole;
    for (const std::string& name : marks.marked_symbols) {
      const Symbol symbol(name);
      slot(latest_, symbol.index()) = Event::gap(symbol, Time{}, GapCause::disconnect);
    }
  }

  [[nodiscard]] std::string signature() const override { return std::string(journal_signature()); }

  WholeRecords whole_records(const std::string& path, std::uint64_t from) override {
    has_read_all_ = from == 0;
    const auto note_latest = [this](const EventBatch& batch) {
      for (const Event& event : batch.events) slot(latest_, event.symbol.index()) = event;
    };
    return read_journal(path, from, note_latest).whole;
  }

  // No spell may span the time that the journal misses, so each of its symbols gets a gap.
  void add_behind(const std::string& path) override {
    if (!has_read_all_) whole_records(path, 0);
    has_earlier_parts_ = last_part_of(path) > 0;
    for (const std::optional<Event>& event : latest_) {
      if (!event || event->kind == EventKind::gap) continue;
      gaps_.push_back(Event::gap(event->symbol, event->time, GapCause::disconnect));
    }
  }
  std::vector<Event> gaps_at_break(const std::string& path, const Event& /*gap*/) override {
    add_behind(path);
    return std::exchange(gaps_, {});
  }

 private:
  // The rotated parts may hold other symbols, and may have been deleted. So a symbol that the
  // current file lacks gets its gap with its first event.
  void mark_new_symbols(std::span<const Event> events, Output& output) {
    for (const Event& event : events) {
      std::optional<Event>& latest = slot(latest_, event.symbol.index());
      if (latest) continue;
      latest = event;
      if (event.kind != EventKind::gap)
        output.write_other(Event::gap(event.symbol, event.time, GapCause::disconnect));
    }
  }

  std::optional<JournalWriter> writer_;
  /// By symbol index: the last event that was read from the file.
  std::vector<std::optional<Event>> latest_;
  bool has_read_all_ = false;
  /// The journal had rotated parts when this run began appending to it after a gap.
  bool has_earlier_parts_ = false;
  /// The gaps to write between what the file already holds and the first events that are added.
  std::vector<Event> gaps_;
};

}  // namespace

std::unique_ptr<RecordFormat> journal_format() { return std::make_unique<JournalFormat>(); }

}  // namespace durcast::detail
