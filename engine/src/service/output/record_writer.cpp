#include "service/output/record_writer.hpp"

#include <engine/threads/thread_settings.hpp>

namespace durcast::detail {
namespace {

constexpr std::size_t jobs_in_reserve = 4;

}  // namespace

RecordWriter::RecordWriter(const ServiceOptions& options, const std::shared_ptr<RecordFormat>& sink,
                           const OutputMarks* resumed, const StopRequest& stop,
                           const std::function<void()>& accepted)
    : outputs_(options, sink, resumed, stop, accepted) {
  reserve_.reserve(jobs_in_reserve);
  thread_ = std::thread([this] { run(); });
}

void RecordWriter::take(const MergedRecords& records) {
  records.visit(
      [&](std::size_t first, std::size_t count) {
        for (const std::size_t end = first + count; !records.lines.empty() && first < end;) {
          if (open_->records.add_forecasts(records, first, end)) flush();
        }
      },
      [this](const OtherRecord& other) {
        if (outputs_.takes(other) && open_->records.add(other)) flush();
      });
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

// After a failure the thread still takes jobs, so that the engine is never left waiting.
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
    if (!failed_) {
      outputs_.write(job.records);
      if (job.action) job.action(outputs_);
      if (job.last || !channel_.pending())
        outputs_.each(job.last ? &Output::close : &Output::flush);
    }
  } catch (...) {
    failure_ = std::current_exception();
    failed_ = true;
  }
  job.records.clear();
  job.action = nullptr;
}

}  // namespace durcast::detail
