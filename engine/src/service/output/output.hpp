#pragma once

#include <mutex>

#include "service/output/record_format.hpp"

namespace durcast::detail {

/// The one way out: a consumer of batches of records. It is called on the writer's thread, where it
/// may wait, or else when it can write at once, and its failures throw.
class Output : protected RecordTarget {
 public:
  /// A constructor only checks. This is the first call that may change a file or send anything.
  virtual void open() = 0;
  virtual void write(const RecordBatch& batch) { format().write(batch, *this); }
  /// Whether `write` and `flush` would not wait. A disk may always stall.
  [[nodiscard]] virtual bool can_write_at_once() { return false; }
  virtual void flush() = 0;
  /// Also writes what `flush` holds back to compress it better.
  virtual void flush_frame() {}
  /// No more records will come. A reader gets its last chance to take those that wait.
  virtual void drain() {}
  virtual void close() = 0;
  /// Notes how far it has got, once nothing before that can be lost.
  virtual void mark(OutputMarks& marks) = 0;
  virtual void forget_series() { format().forget_series(); }
  /// Goes on in whatever file now has its name.
  virtual void reopen() {}
  /// Whether it has gone on in another file since the last call, so that its mark is out of date.
  virtual bool has_moved() { return false; }

  /// The records of earlier batches that a failure would lose, unless it counts those itself.
  [[nodiscard]] virtual std::uint64_t unstored() const { return 0; }

  [[nodiscard]] RecordFormat& format() const { return *format_; }
  /// Counts the batch's records as lost.
  void lose(const RecordBatch& batch);

  // These are safe from any thread.
  [[nodiscard]] OutputStatus status() const;
  void add_lost(std::uint64_t records);
  /// Keeps the exception that is being handled, unless it has failed already.
  void fail(const std::exception& error);
  [[nodiscard]] std::exception_ptr failure() const;

 protected:
  Output(std::string name, std::unique_ptr<RecordFormat> format)
      : format_(std::move(format)), status_{std::move(name)} {}

  // These are safe from any thread too.
  [[nodiscard]] const std::string& name() const { return status_.name; }
  void change_status(const std::function<void(OutputStatus&)>& change);

 private:
  std::unique_ptr<RecordFormat> format_;
  mutable std::mutex status_mutex_;
  OutputStatus status_;
  std::exception_ptr failure_;
};

}  // namespace durcast::detail
