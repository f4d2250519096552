// nats://HOST:PORT/PREFIX: blocks of binary events on the subjects PREFIX.GROUP.SYMBOL.

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

#include <fmt/format.h>

#include "live/link.hpp"
#include "live/stream_bookmarks.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

/// The NATS library reports a lost link only when asked, so the server is probed this often.
constexpr auto between_probes = 200ms;
constexpr auto longest_answer = 10s;

/// One subscription.
struct Channel {
  /// Empty if the subscription covers every group.
  std::optional<std::size_t> group;
  /// How many of the subscription's groups have not yet had the sender's end marker.
  std::size_t unended = 0;
  BookmarkKeys bookmark;
};

struct ReceivedMessage {
  std::string data;
  std::size_t channel;
  std::uint64_t sequence;
  Time stored;
};

/// One connection, on its own thread because the NATS library's calls block.
class Session {
 public:
  struct Updates {
    std::vector<ReceivedMessage> messages;
    /// With JetStream: where reading resumes. Sent once, just before subscribing.
    std::optional<StreamResumption> resumption;
    std::string warning;
    /// Messages that the library dropped.
    std::uint64_t dropped = 0;
    bool alive = false;
    std::string fault;
    bool refused = false;
  };

  /// `wake` is called from other threads when there are updates to take.
  Session(const NatsAddress& address, const LiveOptions& options, std::vector<Channel> channels,
          Positions positions, std::function<void()> wake)
      : wake_(std::move(wake)),
        thread_([this, &address, &options, channels = std::move(channels),
                 positions = std::move(positions)] {
          try {
            listen(address, options, channels, positions);
          } catch (const std::runtime_error& error) {
            report(error);
          }
          done_ = true;
        }) {}
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() {
    stop();
    thread_.join();
  }

  void stop() {
    const std::scoped_lock lock(mutex_);
    stopped_ = true;
    changed_.notify_all();
  }
  [[nodiscard]] bool done() const { return done_; }

  Updates take() {
    const std::scoped_lock lock(mutex_);
    woken_ = false;
    changed_.notify_all();
    return std::exchange(updates_, {});
  }

 private:
  void update(const std::function<void(Updates&)>& add) {
    const std::scoped_lock lock(mutex_);
    add(updates_);
    if (!stopped_ && !std::exchange(woken_, true)) wake_();
  }

  void report(const std::runtime_error& error) {
    update([&](Updates& updates) {
      updates.fault = error.what();
      updates.refused = dynamic_cast<const NatsRefusal*>(&error) != nullptr;
    });
  }

  /// Waits while the loop is behind, which makes JetStream's flow control slow the server.
  void post(ReceivedMessage received) {
    constexpr std::size_t most_messages = 256;
    {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [this] { return stopped_ || updates_.messages.size() < most_messages; });
    }
    update([&](Updates& updates) { updates.messages.push_back(std::move(received)); });
  }

  void listen(const NatsAddress& address, const LiveOptions& options,
              const std::vector<Channel>& channels, const Positions& positions) {
    NatsConnection connection(address, options.jetstream);
    try {
      std::optional<StreamResumption> resumption;
      if (options.jetstream) resumption.emplace(connection, address, options, positions);
      update([&](Updates& updates) {
        updates.resumption = resumption;
        updates.warning = connection.stream().retention_warning;
      });
      for (std::size_t i = 0; i < channels.size(); ++i) {
        connection.subscribe(
            subjects_of(address.prefix, channels[i].group),
            resumption ? resumption->first_unread(channels[i].group) : 0,
            [this, i](const NatsConnection::Message& message) {
              post({std::string(message.data), i, message.sequence, message.stored});
            });
      }
      std::uint64_t dropped = 0;
      do {
        connection.confirm(longest_answer, [this] { return !stopped_within(0ms); });
        if (options.jetstream) connection.check_stream();
        const std::uint64_t before = std::exchange(dropped, connection.dropped());
        update([&](Updates& updates) {
          updates.alive = true;
          updates.dropped += dropped - before;
        });
      } while (!stopped_within(between_probes));
    } catch (const std::runtime_error& error) {
      report(error);
      // A handler may be blocked in `post`, and the connection cannot close until `stop` wakes it.
      while (!stopped_within(1s)) {
      }
    }
  }

  bool stopped_within(std::chrono::milliseconds time) {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, time, [this] { return stopped_; });
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  Updates updates_;
  bool woken_ = false;
  bool stopped_ = false;
  std::atomic<bool> done_ = false;
  std::function<void()> wake_;
  std::thread thread_;
};

class NatsInput final : public Link {
 public:
  NatsInput(const LinkSetup& setup, const Address& address)
      : Link(setup, address.shown),
        address_(address, "ticks", setup.options),
        retry_timer_(setup.context) {
    const LiveOptions& options = setup.options;
    if (options.shares == 1) channels_.push_back({{}, nats_groups});
    for (std::size_t group = 0; options.shares > 1 && group < nats_groups; ++group) {
      if (takes_group(options, group)) channels_.push_back({group, 1});
    }
    expect_symbols_apart();
    if (options.jetstream) expect_redelivery();
  }

 private:
  void connect() override {
    std::erase_if(closing_, [](const auto& session) { return session->done(); });
    session_ = std::make_unique<Session>(
        address_, setup().options, channels_, positions(),
        [&context = setup().context, take = std::function<void()>(if_current([this] {
                                       take_updates();
                                     }))] { asio::post(context, take); });
  }

  void close() override {
    if (!session_) return;
    session_->stop();
    closing_.push_back(std::move(session_));
  }

  void take_updates() {
    note_activity();
    if (setup().options.jetstream && !setup().receiver.ready()) {
      after(retry_timer_, 1ms, [this] { take_updates(); });
      return;
    }
    const Session::Updates updates = session_->take();
    if (updates.resumption) resume(*updates.resumption);
    if (!updates.warning.empty() && updates.warning != warning_) log(warning_ = updates.warning);
    if (status().state != LinkStatus::State::up && (updates.alive || !updates.messages.empty()))
      connected();
    // The whole batch shares one stored-by time, so a backlog adds few positions to the journal.
    Time stored_by;
    for (const ReceivedMessage& received : updates.messages)
      stored_by = std::max(stored_by, received.stored);
    for (const ReceivedMessage& received : updates.messages) {
      read(received, stored_by);
      if (status().state == LinkStatus::State::ended) return;
    }
    if (updates.dropped > 0) {
      log(fmt::format("{} messages came faster than they could be read, and were lost",
                      updates.dropped));
      mark_gap(GapCause::overflow);
    }
    if (!updates.fault.empty())
      updates.refused ? fail_or_reconnect(updates.fault) : reconnect(updates.fault);
  }

  void resume(const StreamResumption& resumption) {
    for (Channel& channel : channels_)
      channel.bookmark = {resumption.stream_id, subjects_of(address_.prefix, channel.group)};
    first_unread_ = resumption.first_unread_by_group;
    for (const Position correction : resumption.corrections) {
      positions().set(correction);
      corrections_.push_back(correction);
    }
    if (resumption.loss.empty()) return;
    log(resumption.loss);
    // At the start of a run, each symbol's first block shows whether anything of it was missed.
    if (described()) mark_gap(GapCause::disconnect);
  }

  void read(const ReceivedMessage& received, Time stored_by) {
    Channel& channel = channels_[received.channel];
    std::optional<BlockLabel> label;
    try {
      label = blocks_.read(received.data, events_);
    } catch (const std::invalid_argument& error) {
      skip_malformed(error.what());
    }
    if (label && !described()) describe(blocks_.contents());
    // The end marker's position is not saved, so that a restarted worker sees the marker again.
    if (label && label->last) {
      channel.unended -= std::min<std::size_t>(channel.unended, 1);
      if (setup().options.once && std::ranges::none_of(channels_, &Channel::unended)) end();
      return;
    }
    if (label && !events_.empty()) {
      const Symbol symbol = events_.front().symbol;
      if (received.sequence >= first_unread_.at(nats_group_of(symbol)))
        deliver_in_sequence(*label, events_, symbol);
    }
    if (!setup().options.jetstream) return;
    for (const Position correction : std::exchange(corrections_, {})) save(correction);
    // Save the time before the sequence number, so that a crash between the two leaves a valid
    // bookmark.
    const auto time = static_cast<std::uint64_t>(stored_by.time_since_epoch().count());
    if (positions().of(channel.bookmark.stored_by) != time)
      save({channel.bookmark.stored_by, time});
    save({channel.bookmark.next, received.sequence + 1});
  }

  void save(Position position) {
    positions().set(position);
    setup().receiver.receive({.first = position, .blocking = true});
  }

  NatsAddress address_;
  std::vector<Channel> channels_;
  /// Corrected bookmarks. They are saved with the next message, since the run may not have begun
  /// yet.
  std::vector<Position> corrections_;
  /// By group: the first sequence number that no earlier worker has read.
  std::array<std::uint64_t, nats_groups> first_unread_{};
  std::string warning_;
  BlockReader blocks_;
  std::vector<Event> events_;
  asio::steady_timer retry_timer_;
  std::unique_ptr<Session> session_;
  /// Old sessions whose threads may still be waiting for the server. The loop must not join them.
  std::vector<std::unique_ptr<Session>> closing_;
};

}  // namespace

std::unique_ptr<EventSource> open_nats(const LinkSetup& setup, const Address& address) {
  return std::make_unique<NatsInput>(setup, address);
}

}  // namespace durcast::detail
