#include "service/output/journals.hpp"

#include <feeds/slot.hpp>

#include "service/output/encoder.hpp"

namespace durcast::detail {
namespace {

class JournalEncoder final : public Encoder {
 public:
  explicit JournalEncoder(Log log) : log_(std::move(log)) {}

  void describe(const InputInfo& contents) override { writer_.emplace(contents); }

  void write(const RecordBatch& batch, RecordTarget& target) override {
    batch.visit_events([&](const EventBatch& events) {
      if (!gaps_.empty()) write_events({std::exchange(gaps_, {})}, target);
      write_events(events, target);
    });
  }
  void write_gap(const Event& gap, RecordTarget& target) override {
    write_events({{&gap, 1}}, target);
  }

  std::optional<std::uint64_t> adopt(const std::string& path) override {
    if (!is_journal(path)) {
      throw std::invalid_argument(path +
                                  " exists and is not a journal, so --record leaves it alone");
    }
    std::vector<std::optional<Event>> latest;
    const JournalEnd end = read_journal(path, [&latest](const EventBatch& batch) {
      for (const Event& event : batch.events) slot(latest, event.symbol.index()) = event;
    });
    for (const std::optional<Event>& event : latest) {
      if (!event || event->kind == EventKind::gap) continue;
      gaps_.push_back(Event::gap(event->symbol, event->time, GapCause::disconnect));
    }
    if (!end.torn.empty()) log_(end.torn);
    return end.length;
  }

 private:
  // A few at a time, so that a rotation comes close to its time or size.
  void write_events(EventBatch rest, RecordTarget& target) {
    constexpr std::size_t most = 128;
    while (writer_ && !rest.events.empty()) {
      const auto some = rest.events.first(std::min(most, rest.events.size()));
      bool wanted = true;
      for (const Event& event : some) wanted &= target.begin_record(event.symbol, event.time);
      if (wanted) writer_->write({some, rest.first}, file());
      rest = {rest.events.subspan(some.size()), rest.first.after(some.size())};
    }
  }

  Log log_;
  std::optional<JournalWriter> writer_;
  /// They go between what the file already holds and the first events that are added.
  std::vector<Event> gaps_;
};

}  // namespace

std::unique_ptr<Encoder> journal_encoder(Log log) {
  return std::make_unique<JournalEncoder>(std::move(log));
}

void RecoveryJournal::start_file(const std::string& path) {
  if (file_) file_->close();
  file_.emplace(path);
}

void RecoveryJournal::write(const RecordBatch& batch) {
  if (!file_) return;
  batch.visit_events([this](const EventBatch& events) {
    if (writer_ && file_) writer_->write(events, *file_);
  });
  file_->flush();
}

}  // namespace durcast::detail
