#include "service/output/queued_output.hpp"

#include <fmt/format.h>

#include <feeds/address.hpp>
#include <models/random.hpp>

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

/// After a request to stop, a reader has this long to take the rest.
constexpr Duration shutdown_grace = 2s;
constexpr std::size_t records_per_send = 1024;

}  // namespace

QueuedOutput::QueuedOutput(std::string option, const std::string& place,
                           std::unique_ptr<RecordFormat> its_format, const ServiceOptions& options,
                           bool inputs_can_wait, const StopRequest& stop,
                           std::vector<Undelivered>& undelivered)
    : Output(place == "-" ? "standard output" : without_password(place), std::move(its_format)),
      option_(std::move(option)),
      options_(options),
      stop_(stop),
      lossless_(inputs_can_wait),
      // A listener on a live feed owes its clients only the records from when they connect.
      durable_(!options.state_folder.empty() &&
               (inputs_can_wait || !place.starts_with("tcp-listen:"))),
      overflow_(inputs_can_wait ? 4 * records_per_send : options.queue),
      destination_(open_destination(place, options.live, *this)) {
  const std::string& header = format->header;
  const auto own = std::ranges::find_if(undelivered, [&](const Undelivered& entry) {
    return durable_ && entry.option == option_ && entry.header == header;
  });
  destination_->begin(own == undelivered.end() ? header : header + own->definitions);
  format->file = &encoded_;
  if (own == undelivered.end()) return;
  resume(*own);
  undelivered.erase(own);
}

void QueuedOutput::resume(const Undelivered& undelivered) {
  encoded_.add_to_preamble(undelivered.definitions);
  for (const SharedRecords& batch : undelivered.batches) {
    encoded_.add_to_preamble(batch->definitions);
    queue_.push_back(std::make_shared<EncodedRecords>(*batch));
  }
  preamble_sent_ = encoded_.preamble().size();
  held_ = undelivered.records();
  dropped_ = undelivered.dropped;
  for (const Event& gap : undelivered.gaps) overflow_.note_loss(gap.symbol, gap.time);
  dropping_ = overflow_.active();
}

void QueuedOutput::open() {
  if (held_ > 0) log(fmt::format("it first gets {} records that the last run kept for it", held_));
  thread_ = std::thread([this] { deliver_all(); });
}

void QueuedOutput::write(const RecordBatch& batch) {
  const bool was_dropping = std::exchange(dropping_, !await_room());
  if (dropping_ && !was_dropping) log("its queue is full, so its records are being dropped");
  if (!dropping_ && was_dropping) mark_loss();
  const std::uint64_t dropped_before = dropped_;
  Output::write(batch);
  add_lost(dropped_ - dropped_before);
  if (!send_at_once()) enqueue();
}

bool QueuedOutput::can_write_at_once() {
  const std::scoped_lock lock(mutex_);
  return overflow_.room(held_) > 0;
}

// Sends from the calling thread if possible, since waking the delivery thread would take longer
// than all other work on a live tick.
bool QueuedOutput::send_at_once() {
  const std::unique_lock destination_lock(destination_mutex_, std::try_to_lock);
  const std::scoped_lock lock(mutex_);
  if (records_.empty() || !destination_lock || held_ > 0 || given_up_ || failure()) return false;
  auto records = std::make_shared<EncodedRecords>();
  move_encoded_to(*records);
  if (destination_->try_send(records)) {
    if (durable_) sent_.add(records);
    return true;
  }
  held_ += records->records.size();
  queue_.push_back(std::move(records));
  changed_.notify_all();
  return true;
}

void QueuedOutput::move_encoded_to(EncodedRecords& records) {
  for (const auto& [symbol, begin] : records_)
    records.records.push_back({symbol, records.bytes.size() + begin});
  records.bytes += encoded_.take();
  records.definitions.append(encoded_.preamble(),
                             std::exchange(preamble_sent_, encoded_.preamble().size()));
  records_.clear();
}

// The short wait lets a reader that is merely busy free some room, and so slows down a sender that
// is not paced.
bool QueuedOutput::await_room() {
  std::unique_lock lock(mutex_);
  const auto has_room = [this] { return overflow_.room(held_) > 0; };
  if (dropping_ && !lossless_) return has_room();
  if (!lossless_) return changed_.wait_for(lock, 20ms, has_room);
  changed_.wait(lock, has_room);
  return true;
}

bool QueuedOutput::begin_record(Symbol symbol, Time time) {
  if (!dropping_) {
    records_.push_back({symbol, encoded_.length()});
    return true;
  }
  ++dropped_;
  overflow_.note_loss(symbol, time);
  return false;
}

void QueuedOutput::mark_loss() {
  if (!overflow_.active()) return;
  const std::vector<Event> gaps = overflow_.end();
  log(fmt::format("it lost {} records, from {} on", std::exchange(dropped_, 0),
                  to_string(gaps.front().time)));
  for (const Event& gap : gaps) write_other(gap);
}

void QueuedOutput::enqueue() {
  if (records_.empty()) return;
  {
    const std::scoped_lock lock(mutex_);
    if (queue_.empty() || queue_.back()->records.size() >= records_per_send)
      queue_.push_back(std::make_shared<EncodedRecords>());
    held_ += records_.size();
    move_encoded_to(*queue_.back());
  }
  changed_.notify_all();
}

// If the inputs can wait, a checkpoint waits for the reader, and later records come from the
// journal.
void QueuedOutput::mark(OutputMarks& marks) {
  std::unique_lock lock(mutex_);
  if (lossless_) {
    changed_.wait(lock, [this] { return held_ == 0; });
    require_no_loss();
  }
  if (!durable_) return;
  Undelivered rest{.option = option_,
                   .header = format->header,
                   .batches = sent_.unconfirmed(),
                   .dropped = dropped_,
                   .gaps = overflow_.gaps()};
  rest.batches.insert(rest.batches.end(), queue_.begin(), queue_.end());
  // The queue's last batch may still grow.
  if (!queue_.empty()) rest.batches.back() = std::make_shared<EncodedRecords>(*queue_.back());
  if (rest.batches.empty() && rest.gaps.empty()) return;
  std::size_t defined = preamble_sent_;
  for (const SharedRecords& batch : rest.batches) defined -= batch->definitions.size();
  rest.definitions = encoded_.preamble().substr(0, defined);
  if (closing_.made()) change_status([&](OutputStatus& status) { status.kept = rest.records(); });
  marks.undelivered.push_back(std::move(rest));
}

void QueuedOutput::drain() {
  dropping_ = false;
  mark_loss();
  enqueue();
  end_thread();
  if (lossless_) require_no_loss();
}

void QueuedOutput::require_no_loss() const {
  const OutputStatus now = status();
  if (now.lost > 0)
    throw std::runtime_error(
        fmt::format("{}: {} records were not taken before the run ended", name(), now.lost));
}

void QueuedOutput::end_thread() {
  {
    const std::scoped_lock lock(mutex_);
    closing_.make();
  }
  changed_.notify_all();
  if (thread_.joinable()) thread_.join();
}

/// Null if nothing comes for a while.
std::shared_ptr<EncodedRecords> QueuedOutput::take_next() {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, 50ms, [this] { return !queue_.empty() || closing_.made(); });
  if (queue_.empty()) return nullptr;
  auto next = std::move(queue_.front());
  queue_.pop_front();
  if (durable_) sent_.add(next);
  return next;
}

// After a failure the queue is still emptied, so that the writer is never left waiting.
void QueuedOutput::deliver_all() {
  for (bool last = false; !last;) {
    const bool closing = closing_.made();
    const std::shared_ptr<EncodedRecords> next = take_next();
    const std::size_t count = next ? next->records.size() : 0;
    last = closing && !next;
    try {
      const std::scoped_lock lock(destination_mutex_);
      const bool out_of_time = stop_.older_than(shutdown_grace + 500ms);
      if (out_of_time) give_up();
      if (failure() || out_of_time || given_up_) {
        count_lost(count);
      } else if (next) {
        destination_->send(next);
      } else {
        last ? destination_->close() : destination_->idle();
      }
    } catch (const std::exception& error) {
      fail(error);
      count_lost(count);
    }
    const std::scoped_lock lock(mutex_);
    held_ -= count;
    changed_.notify_all();
  }
  destination_.reset();
}

// Once a feed that cannot wait has ended, an output that stays stuck is not waited for either.
bool QueuedOutput::keep_waiting() {
  const bool stays_stuck = !lossless_ && closing_.older_than(shutdown_grace) && !fault_.empty();
  if (!stop_.older_than(shutdown_grace) && !stays_stuck) return true;
  give_up();
  return false;
}

void QueuedOutput::give_up() {
  if (!durable_ || lossless_) return;
  const std::scoped_lock lock(mutex_);
  sent_.give_up();
  given_up_ = true;
}

void QueuedOutput::set_fault(std::string_view cause) {
  if (cause == fault_) return;
  fault_ = cause;
  change_status([this](OutputStatus& status) {
    status.fault = fault_.empty() ? "" : fmt::format("{}: {}", name(), fault_);
  });
}

void QueuedOutput::count_lost(std::uint64_t records) {
  if (!given_up_ || failure()) add_lost(records);
}

void QueuedOutput::log(std::string_view message) {
  if (options_.log) options_.log(fmt::format("{}: {}", name(), message));
}

std::uint64_t QueuedOutput::id_of(std::string_view record) const { return random_key(0, record); }

}  // namespace durcast::detail
