#include "service/output/journals.hpp"

#include <feeds/slot.hpp>

#include "service/output/file_output.hpp"

namespace durcast::detail {
namespace {

class RecordedJournal final : public FileOutput {
 public:
  RecordedJournal(const std::string& path, const OutputMarks* resumed, const Log& log)
      : FileOutput(OutputMarks::record, path) {
    if (resume(resumed)) return;
    has_content() ? open_to_append(log) : open_empty();
  }

  void describe(const InputInfo& contents) override { writer_.emplace(contents); }

  void write(const RecordBatch& batch) override {
    batch.visit_events([this](const EventBatch& events) {
      if (!writer_) return;
      if (!gaps_.empty()) writer_->write({std::exchange(gaps_, {})}, file());
      if (!events.events.empty()) writer_->write(events, file());
    });
  }

 private:
  void open_to_append(const Log& log) {
    if (!is_journal(path())) {
      throw std::invalid_argument(path() +
                                  " exists and is not a journal, so --record leaves it alone");
    }
    std::vector<std::optional<Event>> latest;
    const JournalEnd end = read_journal(path(), [&latest](const EventBatch& batch) {
      for (const Event& event : batch.events) slot(latest, event.symbol.index()) = event;
    });
    for (const std::optional<Event>& event : latest) {
      if (!event || event->kind == EventKind::gap) continue;
      gaps_.push_back(Event::gap(event->symbol, event->time, GapCause::disconnect));
    }
    if (!end.torn.empty()) log(end.torn);
    log(path() + ": adding to the journal that is there");
    open_after(end.length);
    file().cut();
  }

  std::optional<JournalWriter> writer_;
  /// They go between what the file already holds and the first events that are added.
  std::vector<Event> gaps_;
};

}  // namespace

std::unique_ptr<Output> open_recorded_journal(const std::string& path, const OutputMarks* resumed,
                                              const Log& log) {
  return std::make_unique<RecordedJournal>(path, resumed, log);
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
