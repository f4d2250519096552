#include "service/output/record_writer.hpp"

#include "service/thread_settings.hpp"

namespace durcast::detail {
namespace {

constexpr std::size_t jobs_in_reserve = 4;

}  // namespace

RecordWriter::RecordWriter(const ServiceOptions& options, const OutputMarks* resumed,
                           const StopRequest& stop, const std::function<void()>& accepted)
    : outputs_(options, resumed, stop, accepted) {
  reserve_.reserve(jobs_in_reserve);
  thread_ = std::thread([this] { run(); });
}

template <class Record>
void RecordWriter::also_write(std::function<void(const Record&)>& callback) {
  callback = [this, users = std::move(callback)](const Record& record) {
    if (users) users(record);
    if (open_->records.add(record)) flush();
  };
}

Callbacks RecordWriter::callbacks(Callbacks users) {
  if (outputs_.takes_forecasts()) also_write(users.on_forecast);
  if (outputs_.takes_forecasts() || outputs_.takes_other_records()) also_write(users.on_gap);
  if (outputs_.takes_other_records()) {
    also_write(users.on_diagnostics);
    also_write(users.on_alarm);
    also_write(users.on_waiting);
  }
  if (outputs_.takes_horizons()) also_write(users.on_horizon);
  return users;
}

void RecordWriter::journal(EventBatch batch) {
  do {
    if (open_->records.add_events(batch)) flush();
  } while (!batch.events.empty());
}

void RecordWriter::then(std::function<void(Outputs&)> action) {
  open_->action = std::move(action);
  flush();
}

bool RecordWriter::has_room(std::chrono::microseconds timeout) {
  while (reserve_.size() < jobs_in_reserve) {
    Job* const job = channel_.acquire_within(timeout);
    if (job == nullptr) return false;
    reserve_.push_back(job);
  }
  return true;
}

void RecordWriter::flush() {
  if (open_->records.empty() && !open_->action) return;
  ++unwritten_;
  channel_.send(open_);
  if (reserve_.empty()) reserve_.push_back(channel_.acquire());
  open_ = reserve_.back();
  reserve_.pop_back();
}

bool RecordWriter::flush_unless_behind() {
  constexpr std::size_t few_records = 32;
  constexpr std::size_t few_jobs = 4;
  if (open_->records.empty()) return true;
  if (unwritten_ == 0 && open_->records.records() <= few_records && outputs_.can_write_at_once()) {
    write_and_empty(*open_);
    return true;
  }
  if (unwritten_ >= few_jobs || !has_room()) return false;
  flush();
  return true;
}

void RecordWriter::favour_throughput() { schedule_as_batch(thread_); }

void RecordWriter::stop() {
  if (!thread_.joinable()) return;

  open_->last = true;
  channel_.send(open_);
  thread_.join();
}

// After a failure it goes on taking jobs, so that the engine is never left waiting.
void RecordWriter::run() {
  name_this_thread("durcast-write");
  for (bool last = false; !last;) {
    Job* const job = channel_.receive();
    last = job->last;
    write_and_empty(*job);
    channel_.recycle(job);
    --unwritten_;
  }
}

void RecordWriter::write_and_empty(Job& job) {
  try {
    if (!failed_) write(job);
  } catch (...) {
    failure_ = std::current_exception();
    failed_ = true;
  }
  job.records.clear();
  job.action = nullptr;
}

void RecordWriter::write(const Job& job) {
  outputs_.write(job.records);
  if (job.action) job.action(outputs_);
  if (job.last) {
    outputs_.close();
  } else if (!channel_.pending()) {
    outputs_.flush();
  }
}

}  // namespace durcast::detail
