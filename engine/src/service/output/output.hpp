#pragma once

#include <mutex>

#include <durcast/engine/service.hpp>
#include <engine/service/record_format.hpp>

#include "service/output/output_marks.hpp"
#include "service/output/record_batch.hpp"

namespace durcast::detail {

/// The one way out: it gives each batch's records to a format. It is called on the writer's thread,
/// where it may wait, or else when it can write at once, and its failures throw. As it stands it
/// suits records that stay in memory. Files and sockets override what they need.
class Output {
 public:
  Output(std::string name, std::shared_ptr<RecordFormat> its_format)
      : format(std::move(its_format)), status_{std::move(name)} {}
  virtual ~Output() = default;

  /// A constructor only checks. This is the first call that may change a file or send anything.
  virtual void open() {}
  virtual void write(const RecordBatch& batch) {
    if (format->takes_events)
      batch.visit_events([this](const EventBatch& events) { format->add_events(events, *this); });
    batch.visit(
        [&](std::size_t first, std::size_t count) {
          if (format->encoder) write_lines(batch.lines(encoder_place), first, count);
        },
        [this](const OtherRecord& other) {
          if (format->takes(other)) std::visit([this](auto* one) { write_other(*one); }, other);
        });
  }
  /// Writes a record other than a forecast, such as a gap that marks lost records.
  void write_other(const auto& record) {
    if (begin_record(symbol_of(record), record.time)) format->add(&record);
  }
  /// Is asked before each record is written. False if the record is lost.
  virtual bool begin_record(Symbol /*symbol*/, Time /*time*/) { return true; }
  /// True if it takes so many as they come, and so need not be asked for each.
  virtual bool begin_records(std::size_t /*count*/) { return true; }
  /// For a journal: how many of the first of these events its file holds already.
  virtual std::size_t count_stored(std::span<const Event> /*events*/) { return 0; }

  /// Whether `write` and `flush` would not wait. A disk may always stall.
  [[nodiscard]] virtual bool can_write_at_once() { return false; }
  virtual void flush() {}
  /// Also writes what `flush` holds back to compress it better.
  virtual void flush_frame() {}
  /// No more records will come. A reader gets its last chance to take those that wait.
  virtual void drain() {}
  virtual void close() { drain(); }
  /// Notes how far it has got, once nothing before that can be lost.
  virtual void mark(OutputMarks& /*marks*/) {}
  virtual void forget_series() { format->forget_series(); }
  /// Goes on in whatever file now has its name.
  virtual void reopen() {}
  /// Whether it has gone on in another file since the last call, so that its mark is out of date.
  virtual bool has_moved() { return false; }
  /// The records of earlier batches that a failure would lose, unless it counts those itself.
  [[nodiscard]] virtual std::uint64_t unstored() const { return 0; }

  /// Counts the batch's records as lost.
  void lose(const RecordBatch& batch) {
    std::uint64_t lost = format->takes_events ? batch.events() : 0;
    batch.visit(
        [&](std::size_t /*first*/, std::size_t count) { lost += format->encoder ? count : 0; },
        [&](const OtherRecord& other) { lost += format->takes(other) ? 1 : 0; });
    add_lost(lost);
  }

  // These are safe from any thread.
  /// Empty for records that stay in memory.
  [[nodiscard]] const std::string& name() const { return status_.name; }
  [[nodiscard]] OutputStatus status() const {
    const std::scoped_lock lock(status_mutex_);
    return status_;
  }
  void change_status(const auto& change) {
    const std::scoped_lock lock(status_mutex_);
    change(status_);
  }
  void add_lost(std::uint64_t records) {
    if (records > 0) change_status([records](OutputStatus& status) { status.lost += records; });
  }
  /// Keeps the exception that is being handled, unless it has failed already.
  void fail(const std::exception& error) {
    const std::scoped_lock lock(status_mutex_);
    if (failure_) return;
    failure_ = std::current_exception();
    status_.fault = error.what();
  }
  [[nodiscard]] std::exception_ptr failure() const {
    const std::scoped_lock lock(status_mutex_);
    return failure_;
  }

  const std::shared_ptr<RecordFormat> format;
  /// That of its format's encoder among a batch's.
  std::size_t encoder_place = 0;
  /// The run cannot go on without it.
  bool essential = true;

 private:
  void write_lines(const Lines& lines, std::size_t first, std::size_t count) {
    if (begin_records(count)) {
      format->add(lines, first, count);
      return;
    }
    for (std::size_t i = first; i < first + count; ++i) {
      if (begin_record(lines[i].series->symbol, lines[i].time)) format->add(lines, i, 1);
    }
  }
  static Symbol symbol_of(const auto& record) {
    if constexpr (requires { record.symbol; }) {
      return record.symbol;
    } else {
      return record.series.symbol;
    }
  }

  mutable std::mutex status_mutex_;
  OutputStatus status_;
  std::exception_ptr failure_;
};

}  // namespace durcast::detail
