#pragma once

#include <condition_variable>
#include <deque>
#include <thread>

#include <engine/service/stop_request.hpp>
#include <feeds/destination.hpp>

#include "service/output/output.hpp"
#include "service/overflow.hpp"

namespace durcast::detail {

/// An output that may have to wait for its reader, and so has its own queue and thread. When the
/// queue is full, the writer waits if the inputs can wait. Otherwise records are dropped from this
/// output alone, counted, and marked with gaps. Given a state folder, each checkpoint holds the
/// undelivered records, and the next run sends them first.
class QueuedOutput final : public Output, private DeliveryWatch {
 public:
  /// `option` is as in Undelivered. Removes this output's entry from `undelivered`, if there is
  /// one. `options` and `stop` must outlive the output.
  QueuedOutput(std::string option, const std::string& place,
               std::unique_ptr<RecordFormat> its_format, const ServiceOptions& options,
               bool inputs_can_wait, const StopRequest& stop,
               std::vector<Undelivered>& undelivered);
  QueuedOutput(const QueuedOutput&) = delete;
  QueuedOutput& operator=(const QueuedOutput&) = delete;
  ~QueuedOutput() override { end_thread(); }

  void open() override;
  void write(const RecordBatch& batch) override;
  [[nodiscard]] bool can_write_at_once() override;
  void drain() override;
  void mark(OutputMarks& marks) override;

 private:
  void resume(const Undelivered& undelivered);

  // On the writer's thread.
  bool begin_record(Symbol symbol, Time time) override;
  bool begin_records(std::size_t /*count*/) override { return false; }
  bool await_room();
  void mark_loss();
  bool send_at_once();
  void move_encoded_to(EncodedRecords& records);
  void enqueue();
  void require_no_loss() const;
  void end_thread();

  // On this output's delivery thread.
  void deliver_all();
  std::shared_ptr<EncodedRecords> take_next();
  void give_up();
  [[nodiscard]] bool lossless() const override { return lossless_; }
  [[nodiscard]] bool keep_waiting() override;
  void set_fault(std::string_view cause) override;
  void count_lost(std::uint64_t records) override;
  void log(std::string_view message) override;
  [[nodiscard]] std::uint64_t id_of(std::string_view record) const override;

  std::string option_;
  const ServiceOptions& options_;
  const StopRequest& stop_;
  bool lossless_;
  /// Checkpoints hold this output's undelivered records.
  bool durable_;
  Overflow overflow_;

  /// In memory only.
  OutputFile encoded_;
  std::vector<EncodedRecords::Record> records_;
  std::size_t preamble_sent_ = 0;
  bool dropping_ = false;
  std::uint64_t dropped_ = 0;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::shared_ptr<EncodedRecords>> queue_;
  /// The number of records that are queued or being sent.
  std::size_t held_ = 0;
  SentBatches sent_;
  StopRequest closing_;
  /// The run is ending, and what the reader has not had is left to the last checkpoint.
  std::atomic<bool> given_up_{false};

  /// Held by the thread that is using the destination. It guards the two members after it.
  std::mutex destination_mutex_;
  std::string fault_;
  std::unique_ptr<Destination> destination_;
  std::thread thread_;
};

}  // namespace durcast::detail
