// nats://HOST:PORT/PREFIX: blocks of binary events on the subjects PREFIX.GROUP.SYMBOL.

#include <condition_variable>
#include <mutex>
#include <thread>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "live/link.hpp"
#include "live/nats.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

/// The subjects of one subscription.
struct Channel {
  std::string subject;
  /// How many groups it covers that the sender has yet to end.
  std::size_t unended = 0;
};

/// Without a group, those of all groups.
std::string subjects_of(const std::string& prefix, std::optional<std::size_t> group = {}) {
  return fmt::format("{}.{}.*", prefix, group ? std::to_string(*group) : "*");
}

/// Under which it is kept how far JetStream has delivered these subjects.
std::uint64_t origin_of_subjects(const std::string& subjects, std::uint64_t stream_birth) {
  return stream_birth ^ checksum(subjects);
}

// Before the workers were shared out otherwise, a group may have been read by itself or with all.
std::uint64_t first_unread(const Channel& channel, const std::string& prefix,
                           std::uint64_t stream_birth, const Positions& positions) {
  const auto next_of = [&](const std::string& subjects) {
    return positions.of(origin_of_subjects(subjects, stream_birth)).value_or(1);
  };
  return std::max(next_of(channel.subject), next_of(subjects_of(prefix)));
}

struct ReceivedMessage {
  std::string data;
  std::size_t channel;
  std::uint64_t sequence;
};

/// One connection, on a thread of its own because the library's calls wait.
class Session {
 public:
  struct Updates {
    std::vector<ReceivedMessage> messages;
    /// Of JetStream, as it begins to subscribe.
    std::uint64_t stream_birth = 0;
    std::string warning;
    /// Messages that the library dropped.
    std::uint64_t dropped = 0;
    bool alive = false;
    std::string fault;
    bool refused = false;
  };

  /// `wake` is called from other threads when there are updates to take.
  Session(const NatsAddress& address, bool jetstream, std::vector<Channel> channels,
          Positions positions, std::function<void()> wake)
      : wake_(std::move(wake)),
        thread_([this, &address, jetstream, channels = std::move(channels),
                 positions = std::move(positions)] {
          try {
            listen(address, jetstream, channels, positions);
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

  void listen(const NatsAddress& address, bool jetstream, const std::vector<Channel>& channels,
              const Positions& positions) {
    NatsConnection connection(address, jetstream);
    const std::uint64_t birth = connection.stream_birth();
    try {
      update([&](Updates& updates) {
        updates.stream_birth = birth;
        updates.warning = connection.retention_warning();
      });
      for (std::size_t i = 0; i < channels.size(); ++i) {
        connection.subscribe(channels[i].subject,
                             first_unread(channels[i], address.prefix, birth, positions),
                             [this, i](const NatsConnection::Message& message) {
                               post({std::string(message.data), i, message.sequence});
                             });
      }
      std::uint64_t dropped = 0;
      do {
        connection.confirm(10s, [this] { return !stopped_within(0ms); });
        if (jetstream) connection.check_stream();
        const std::uint64_t before = std::exchange(dropped, connection.dropped());
        update([&](Updates& updates) {
          updates.alive = true;
          updates.dropped += dropped - before;
        });
      } while (!stopped_within(200ms));
    } catch (const std::runtime_error& error) {
      report(error);
      // A handler may be waiting for room, and the connection cannot close until it is let go.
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
      : Link(setup, address.shown, 100ms),
        address_(address, "ticks", setup.options),
        retry_timer_(setup.context) {
    const LiveOptions& options = setup.options;
    if (options.shares == 1) channels_.push_back({subjects_of(address_.prefix), nats_groups});
    for (std::size_t group = 0; options.shares > 1 && group < nats_groups; ++group) {
      if (takes_group(options, group))
        channels_.push_back({subjects_of(address_.prefix, group), 1});
    }
    expect_symbols_apart();
    if (options.jetstream) expect_redelivery();
  }

 private:
  void connect() override {
    std::erase_if(closing_, [](const auto& session) { return session->done(); });
    session_ = std::make_unique<Session>(
        address_, setup().options.jetstream, channels_, positions(),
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
      retry_timer_.expires_after(1ms);
      retry_timer_.async_wait(if_current([this](ErrorCode /*error*/) { take_updates(); }));
      return;
    }
    const Session::Updates updates = session_->take();
    if (updates.stream_birth != 0) use_stream(updates.stream_birth);
    if (!updates.warning.empty() && updates.warning != warning_) log(warning_ = updates.warning);
    if (status().state != LinkStatus::State::up && (updates.alive || !updates.messages.empty()))
      connected();
    for (const ReceivedMessage& received : updates.messages) {
      read(received);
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

  void use_stream(std::uint64_t birth) {
    if (stream_birth_ != 0 && birth != stream_birth_) mark_gap(GapCause::disconnect);
    stream_birth_ = birth;
    for (std::size_t group = 0; group < nats_groups; ++group) {
      first_unread_.at(group) =
          first_unread({subjects_of(address_.prefix, group)}, address_.prefix, birth, positions());
    }
  }

  void read(const ReceivedMessage& received) {
    Channel& channel = channels_[received.channel];
    std::optional<BlockLabel> label;
    try {
      label = blocks_.read(received.data, events_);
    } catch (const std::invalid_argument& error) {
      skip_malformed(error.what());
    }
    if (label && !described()) describe(blocks_.contents());
    // The end's position is not saved, so that a restarted worker sees the end again.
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
    if (stream_birth_ == 0) return;
    const Position next{origin_of_subjects(channel.subject, stream_birth_), received.sequence + 1};
    positions().set(next);
    setup().receiver.receive({.first = next, .blocking = true});
  }

  NatsAddress address_;
  std::vector<Channel> channels_;
  /// 0 without JetStream.
  std::uint64_t stream_birth_ = 0;
  /// By group: an earlier worker has read the messages before this one.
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
