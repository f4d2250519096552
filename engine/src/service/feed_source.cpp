#include <atomic>
#include <thread>

#include <fmt/format.h>

#include <engine/service/feed_source.hpp>
#include <engine/threads/thread_settings.hpp>

#include "service/asio.hpp"
#include "service/batch_channel.hpp"
#include "service/earlier_reading.hpp"
#include "service/pacer.hpp"

namespace durcast::detail {
namespace {

class FeedSource final : public EventSource {
 public:
  FeedSource(asio::io_context& context, Feed& feed, EventReceiver& receiver,
             FeedSourceOptions options)
      : context_(context), feed_(feed), receiver_(receiver), options_(std::move(options)) {
    if (options_.speed > 0) pacer_.emplace(options_);
  }
  FeedSource(const FeedSource&) = delete;
  FeedSource& operator=(const FeedSource&) = delete;

  ~FeedSource() override {
    if (!reader_.joinable()) return;
    if (!feed_ended_) feed_.cancel();
    retire(nullptr);
    // The reader may be waiting for a buffer to come back.
    while (!feed_ended_) {
      if (current_ != nullptr) channel_.recycle(current_);
      current_ = channel_.receive();
      feed_ended_ = current_->last;
    }
    reader_.join();
  }

  void start(const ResumePoint& resume) override {
    if (options_.earlier_selections) {
      resume_ = resume;
      selections_ = options_.earlier_selections();
    }
    if (pacer_) report_feed_time_soon();
    const bool feed_has_length = feed_.progress().has_value();
    reader_ = std::thread([this] { read_feed(); });
    if (!pacer_ && feed_has_length) schedule_as_batch(reader_);
  }

  const LinkStatus& status() override {
    status_.malformed = feed_.bad_rows();
    status_.received = ticks_ + status_.malformed;
    return status_;
  }

 private:
  struct Buffer {
    std::vector<Event> events;

    bool last = false;
    std::exception_ptr failure;
  };

  /// Runs on the reader's thread.
  void read_feed() {
    name_this_thread("durcast-read");
    for (bool last = false; !last;) {
      Buffer* const buffer = channel_.acquire();
      try {
        last = !feed_.read(buffer->events);
      } catch (...) {
        buffer->failure = std::current_exception();
        last = true;
      }

      buffer->last = last;
      channel_.send(buffer);
      if (asleep_.exchange(false)) work_soon();
    }
  }

  void work_soon() {
    asio::post(context_, [this] { work(); });
  }

  void work_at(WallClock::time_point time) {
    timer_.expires_at(time);
    timer_.async_wait([this](boost::system::error_code /*error*/) { work(); });
  }

  /// While a paced replay waits for its next event, feed time still advances.
  void report_feed_time_soon() {
    feed_time_timer_.expires_after(EventLoop::tick_period);
    feed_time_timer_.async_wait([this](boost::system::error_code /*error*/) {
      if (pacer_ && !rest_.empty()) {
        receiver_.receive(
            {.clock = pacer_->clock(WallClock::now(), rest_.front().time), .blocking = true});
      }
      report_feed_time_soon();
    });
  }

  /// Finds what earlier runs read of this feed or, if it is another feed, marks a gap.
  void resume_from(const Event& first) {
    position_.origin = reach_.origin_of(first);
    if (earlier_.emplace(resume_, selections_, feed_.zone(), first).end() > 0) return;
    earlier_.reset();
    // Files that follow one another leave no hole between them, but a live pipe does.
    const bool live =
        !feed_.progress() &&
        std::chrono::abs(first.time - std::chrono::system_clock::now()) < std::chrono::hours{24};
    if (!resume_.finished || live) mark_gaps(first.time);
  }

  void mark_gaps(Time time) {
    std::vector<Event> gaps;
    gaps.reserve(resume_.symbols.size());
    for (const Symbol symbol : resume_.symbols)
      gaps.push_back(Event::gap(symbol, time, GapCause::disconnect));
    if (!gaps.empty()) receiver_.receive({.events = gaps, .blocking = true});
  }

  enum class Fate : std::uint8_t { wanted, read_before, left_for_later, of_another_feed };

  Fate fate_of(std::size_t index) {
    const Event& event = rest_[index];
    if (earlier_ && earlier_->covers(position_.sequence + index, event, reach_))
      return earlier_->could_have_read(event) ? Fate::read_before : Fate::of_another_feed;
    return reach_.is_outside_dates(event.time) ? Fate::left_for_later : Fate::wanted;
  }

  /// Passes over the events that are not for this run, and returns how many wanted ones come next.
  std::size_t pass_to_wanted() {
    if (!earlier_ && !reach_.has_dates()) return rest_.size();
    while (!rest_.empty()) {
      if (earlier_ && position_.sequence >= earlier_->end()) end_earlier_reading();
      const Fate fate = fate_of(0);
      if (fate == Fate::wanted) break;
      if (fate == Fate::of_another_feed) {
        end_earlier_reading();
        mark_gaps(rest_.front().time);
        continue;
      }
      ++(fate == Fate::read_before ? read_before_ : left_for_later_);
      ++position_.sequence;
      rest_ = rest_.subspan(1);
    }
    std::size_t wanted = 0;
    while (wanted < rest_.size() && fate_of(wanted) == Fate::wanted) ++wanted;
    return wanted;
  }

  void end_earlier_reading() {
    earlier_.reset();
    receiver_.log(fmt::format("{} of the input's events were read before, and are passed over",
                              read_before_));
  }

  void end_input() {
    if (earlier_) end_earlier_reading();
    if (left_for_later_ > 0)
      receiver_.log(fmt::format("{} events outside the chosen dates are left for a later run",
                                left_for_later_));
    receiver_.input_ended();
  }

  /// Buffers go back several at a time, since each return may have to wake the reader.
  void retire(Buffer* buffer) {
    if (buffer != nullptr) used_.push_back(buffer);
    if (buffer != nullptr && used_.size() < buffers / 2) return;
    for (Buffer* const used : used_) channel_.recycle(used);
    used_.clear();
  }

  /// Takes the next buffer, or arranges to be woken for it.
  bool take_buffer() {
    current_ = channel_.try_receive();
    if (current_ == nullptr) {
      receiver_.idle();
      asleep_.exchange(true);
      // A buffer sent just before the flag was set would wake nobody.
      if (channel_.pending() && asleep_.exchange(false)) work_soon();
      return false;
    }
    feed_ended_ = current_->last;
    if (current_->failure) std::rethrow_exception(current_->failure);
    if (feed_ended_) {
      end_input();
      return false;
    }
    rest_ = current_->events;
    if (options_.earlier_selections && position_.origin == 0) resume_from(rest_.front());
    return true;
  }

  void deliver(std::span<const Event> events) {
    ticks_ += count_ticks(events);
    receiver_.receive({.events = events,
                       .first = std::exchange(position_, position_.after(events.size())),
                       .blocking = true});
  }

  // Handles one buffer per turn of the loop, so that timers and signals are not starved.
  void work() {
    if (!receiver_.ready()) {
      work_at(WallClock::now() + std::chrono::milliseconds{1});
      return;
    }
    if (current_ == nullptr && !take_buffer()) return;
    const auto now = WallClock::now();
    auto due = now;
    for (std::size_t wanted = 0; due <= now && (wanted = pass_to_wanted()) > 0;) {
      std::size_t ready = pacer_ ? 0 : wanted;
      while (pacer_ && ready < wanted && (due = pacer_->due(rest_[ready].time, now)) <= now)
        ++ready;
      if (ready > 0) deliver(rest_.first(ready));
      rest_ = rest_.subspan(ready);
    }
    if (rest_.empty()) {
      retire(std::exchange(current_, nullptr));
      work_soon();
      return;
    }
    receiver_.idle();
    work_at(due);
  }

  asio::io_context& context_;
  Feed& feed_;
  EventReceiver& receiver_;
  FeedSourceOptions options_;
  std::optional<Pacer> pacer_;
  asio::steady_timer timer_{context_};
  asio::steady_timer feed_time_timer_{context_};
  static constexpr std::size_t buffers = 16;
  BatchChannel<Buffer> channel_{buffers};
  std::vector<Buffer*> used_;
  Buffer* current_ = nullptr;
  /// The current buffer's events that have not been delivered.
  std::span<const Event> rest_;
  ResumePoint resume_;
  std::vector<Selection> selections_;
  SelectionScope reach_{options_.selection, feed_.zone()};
  /// Empty once the feed is past all that earlier runs read.
  std::optional<EarlierReading> earlier_;
  Position position_;
  std::uint64_t read_before_ = 0;
  std::uint64_t left_for_later_ = 0;
  std::uint64_t ticks_ = 0;
  LinkStatus status_;
  std::atomic<bool> asleep_{true};
  bool feed_ended_ = false;
  std::thread reader_;
};

}  // namespace

std::unique_ptr<EventSource> open_feed_source(EventLoop& loop, Feed& feed, EventReceiver& receiver,
                                              FeedSourceOptions options) {
  return std::make_unique<FeedSource>(loop.context(), feed, receiver, std::move(options));
}

void FeedPlayer::play(Feed& feed, FeedSourceOptions options) {
  const auto source = open_feed_source(loop_, feed, *this, std::move(options));
  source->start({});
  loop_.run([this] { tick(); });
}

}  // namespace durcast::detail
