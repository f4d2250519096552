#pragma once

#include "service/output/outputs.hpp"

namespace durcast::detail {

/// Takes an engine's events and records, and hands them to the outputs on a thread of its own.
/// It must be stopped or destroyed before the Engine is.
class Sink {
 public:
  /// As Outputs.
  explicit Sink(const OutputOptions& options, const OutputMarks* resumed = nullptr);
  Sink(const Sink&) = delete;
  Sink& operator=(const Sink&) = delete;
  ~Sink();

  /// They only copy the record, and wait only if the writer has fallen far behind.
  [[nodiscard]] Callbacks callbacks();
  /// As Outputs::write. Call it before the engine gets the events.
  void journal(std::span<const Event> events, Position first, Time clock = {});
  /// Runs on the writer's thread, after all that came before. It is dropped if the writer has
  /// failed.
  void then(std::function<void(Outputs&)> action);

  /// Whether some thousands of records can be taken without waiting, now or within this time.
  bool has_room(std::chrono::microseconds timeout = {});
  /// Sends the records so far on their way.
  void flush();
  /// Throws what stopped the writer, if anything has.
  void check() const;
  /// As Outputs::hurry.
  void hurry();
  [[nodiscard]] bool publisher_away() const;
  /// Waits until everything is written, or the writer has failed.
  void stop();

 private:
  class Writer;
  std::unique_ptr<Writer> writer_;
};

}  // namespace durcast::detail
