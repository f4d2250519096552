#pragma once

#include <mutex>

#include <durcast/engine/service.hpp>
#include <engine/service/record_format.hpp>

#include "service/output/output_marks.hpp"
#include "service/output/record_batch.hpp"

namespace durcast::detail {

/// Passes each batch's records to a RecordFormat. It runs on the writer's thread, where it may
/// block, or on the loop's thread if `can_write_at_once`. Failures throw. This base class suits
/// records that stay in memory; files and sockets override what they need.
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
  /// Called before each record is written. Returns false if the record must be dropped.
  virtual bool begin_record(Symbol /*symbol*/, Time /*time*/) { return true; }
  /// Returns true if all `count` records are accepted, so that `begin_record` need not be called.
  virtual bool begin_records(std::size_t /*count*/) { return true; }
  /// For a journal: how many of the leading events are in its file already.
  virtual std::size_t count_stored(std::span<const Event> /*events*/) { return 0; }

  /// Whether `write` and `flush` would not wait. A disk may always stall.
  [[nodiscard]] virtual bool can_write_at_once() { return false; }
  virtual void flush() {}
  /// Also writes the data that `flush` holds back for better compression.
  virtual void flush_frame() {}
  /// No more records will come. A reader gets its last chance to take those that wait.
  virtual void drain() {}
  virtual void close() { drain(); }
  /// Records the output's position for a checkpoint, once nothing before that position can be lost.
  virtual void mark(OutputMarks& /*marks*/) {}
  virtual void forget_series() { format->forget_series(); }
  /// Continues in whatever file now has the output's name.
  virtual void reopen() {}
  /// Whether the output has moved to another file since the last call, so that its mark is stale.
  virtual bool has_moved() { return false; }
  /// The records of earlier batches that a failure would lose; 0 if the output counts losses
  /// itself.
  [[nodiscard]] virtual std::uint64_t unstored() const { return 0; }

  /// Counts the batch's records as lost.
  void lose(const RecordBatch& batch) {
    std::uint64_t lost = format->takes_events ? batch.events() : 0;
    batch.visit(
        [&](std::size_t /*first*/, std::size_t count) { lost += format->encoder ? count : 0; },
        [&](const OtherRecord& other) { lost += format->takes(other) ? 1 : 0; });
    add_lost(lost);
  }

  // The functions below are safe from any thread.
  /// Empty for an output to memory.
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
  /// Stores the exception that is being handled, unless the output has failed already.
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
  /// The index of the format's encoder among a batch's encoders.
  std::size_t encoder_place = 0;
  /// The run cannot continue without this output.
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
