#include "service/output/sink.hpp"

#include <thread>
#include <variant>

#include "service/batch_channel.hpp"

namespace durcast::detail {
namespace {

constexpr std::size_t batch_count = 20;
constexpr std::size_t batches_in_reserve = 4;

template <class T>
bool is_full(const std::vector<T>& list) {
  return list.size() == list.capacity();
}

struct RecordBatch {
  /// A record other than a forecast, and how many of the batch's forecasts come before it.
  struct Note {
    std::size_t position;
    /// Diagnostics are large, and have a list of their own.
    std::variant<const SeriesDiagnostics*, Event, Alarm, Waiting> record;
  };
  /// So many of the batch's events, numbered in a row.
  struct Stretch {
    std::size_t count;
    Position first;
    Time clock;
  };

  RecordBatch() {
    events.reserve(2048);
    stretches.reserve(256);
    forecasts.reserve(1024);
    notes.reserve(128);
    diagnostics.reserve(16);
  }
  [[nodiscard]] bool empty() const {
    return forecasts.empty() && notes.empty() && stretches.empty() && !action;
  }
  void clear() {
    events.clear();
    stretches.clear();
    forecasts.clear();
    notes.clear();
    diagnostics.clear();
    action = nullptr;
  }

  std::vector<Event> events;
  std::vector<Stretch> stretches;
  std::vector<Forecast> forecasts;
  std::vector<Note> notes;
  std::vector<SeriesDiagnostics> diagnostics;
  std::function<void(Outputs&)> action;
  bool last = false;
};

}  // namespace

class Sink::Writer {
 public:
  Writer(const OutputOptions& options, const OutputMarks* resumed)
      : levels_(options.quantiles), outputs_(options, resumed) {
    reserve_.reserve(batches_in_reserve);
    thread_ = std::thread([this] { run(); });
  }

  Callbacks callbacks() {
    Callbacks callbacks;
    if (takes_forecasts_) {
      callbacks.on_forecast = [this](const Forecast& forecast) {
        open_->forecasts.push_back(forecast);
        if (is_full(open_->forecasts)) flush();
      };
    }
    if (takes_notes_) {
      const auto add_note = [this](const auto& record) {
        open_->notes.push_back({open_->forecasts.size(), record});
        if (is_full(open_->notes) || is_full(open_->diagnostics)) flush();
      };
      callbacks.on_diagnostics = [this, add_note](const SeriesDiagnostics& diagnostics) {
        add_note(&open_->diagnostics.emplace_back(diagnostics));
      };
      callbacks.on_alarm = add_note;
      callbacks.on_waiting = add_note;
      callbacks.on_gap = add_note;
    }
    return callbacks;
  }

  void journal(std::span<const Event> events, Position first, Time clock) {
    do {
      auto& stretches = open_->stretches;
      const std::size_t count =
          std::min(events.size(), open_->events.capacity() - open_->events.size());
      open_->events.insert(open_->events.end(), events.data(), events.data() + count);
      if (count > 0 && !stretches.empty() && stretches.back().count > 0 &&
          stretches.back().first.after(stretches.back().count) == first) {
        stretches.back().count += count;
      } else {
        stretches.push_back({count, first, clock});
      }
      events = events.subspan(count);
      first = first.after(count);
      if (is_full(open_->events) || is_full(stretches)) flush();
    } while (!events.empty());
  }

  void then(std::function<void(Outputs&)> action) {
    open_->action = std::move(action);
    flush();
  }

  bool has_room(std::chrono::microseconds timeout) {
    while (reserve_.size() < batches_in_reserve) {
      RecordBatch* const batch = channel_.acquire_within(timeout);
      if (batch == nullptr) return false;
      reserve_.push_back(batch);
    }
    return true;
  }

  void flush() {
    if (open_->empty()) return;
    channel_.send(open_);
    if (reserve_.empty()) reserve_.push_back(channel_.acquire());
    open_ = reserve_.back();
    reserve_.pop_back();
  }

  void check() const {
    if (failed_) std::rethrow_exception(failure_);
  }

  void hurry() { outputs_.hurry(); }
  [[nodiscard]] bool publisher_away() const { return outputs_.publisher_away(); }

  void stop() {
    if (!thread_.joinable()) return;
    hurry();
    open_->last = true;
    channel_.send(open_);
    thread_.join();
  }

 private:
  // After a failure it goes on taking batches, so that the engine is never left waiting.
  void run() {
    for (bool last = false; !last;) {
      RecordBatch* const batch = channel_.receive();
      last = batch->last;
      try {
        if (!failed_) write(*batch);
      } catch (...) {
        failure_ = std::current_exception();
        failed_ = true;
      }
      batch->clear();
      channel_.recycle(batch);
    }
  }

  void write_note(const SeriesDiagnostics* diagnostics) {
    outputs_.write_note(diagnostics->series.symbol, json_line(*diagnostics));
  }
  void write_note(const Event& gap) { outputs_.write_note(gap.symbol, json_line(gap)); }
  void write_note(const Alarm& alarm) {
    outputs_.write_note(alarm.series.symbol, json_line(alarm));
  }
  void write_note(const Waiting& waiting) {
    outputs_.write_note(waiting.series.symbol, json_line(waiting, levels_));
  }

  void write(const RecordBatch& batch) {
    std::span<const Event> events = batch.events;
    for (const auto& [count, first, clock] : batch.stretches) {
      outputs_.write(events.first(count), first, clock);
      events = events.subspan(count);
    }
    outputs_.flush_recovery_journal();
    std::size_t written = 0;
    const auto write_up_to = [&](std::size_t end) {
      outputs_.write(std::span(batch.forecasts).subspan(written, end - written));
      written = end;
    };
    for (const RecordBatch::Note& note : batch.notes) {
      write_up_to(note.position);
      std::visit([this](const auto& record) { this->write_note(record); }, note.record);
    }
    write_up_to(batch.forecasts.size());
    if (batch.action) batch.action(outputs_);
    if (batch.last) {
      outputs_.close();
    } else if (!channel_.pending()) {
      outputs_.flush();
    }
  }

  std::vector<double> levels_;
  Outputs outputs_;
  bool takes_forecasts_ = outputs_.takes_forecasts();
  bool takes_notes_ = outputs_.takes_notes();
  BatchChannel<RecordBatch> channel_{batch_count};
  RecordBatch* open_ = channel_.acquire();
  std::vector<RecordBatch*> reserve_;
  std::exception_ptr failure_;
  std::atomic<bool> failed_{false};
  std::thread thread_;
};

Sink::Sink(const OutputOptions& options, const OutputMarks* resumed)
    : writer_(std::make_unique<Writer>(options, resumed)) {}
Sink::~Sink() { writer_->stop(); }
Callbacks Sink::callbacks() { return writer_->callbacks(); }
void Sink::journal(std::span<const Event> events, Position first, Time clock) {
  writer_->journal(events, first, clock);
}
void Sink::then(std::function<void(Outputs&)> action) { writer_->then(std::move(action)); }
bool Sink::has_room(std::chrono::microseconds timeout) { return writer_->has_room(timeout); }
void Sink::flush() { writer_->flush(); }
void Sink::check() const { writer_->check(); }
void Sink::hurry() { writer_->hurry(); }
bool Sink::publisher_away() const { return writer_->publisher_away(); }
void Sink::stop() { writer_->stop(); }

}  // namespace durcast::detail
