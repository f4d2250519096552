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

/// The subjects of one subscription, and how far JetStream has delivered them.
struct Channel {
  std::string subject;
  /// How many groups it covers that the sender has yet to end.
  std::size_t unended = 0;
  std::uint64_t origin = 0;
};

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
    /// Once it has subscribed: the origin under which each channel's place is kept.
    std::vector<std::uint64_t> origins;
    bool alive = false;
    std::string fault;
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
            update([&](Updates& updates) { updates.fault = error.what(); });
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
    std::vector<std::uint64_t> origins;
    origins.reserve(channels.size());
    for (const Channel& channel : channels) {
      origins.push_back(jetstream ? connection.stream_birth() ^ checksum(channel.subject) : 0);
    }
    try {
      if (jetstream) update([&](Updates& updates) { updates.origins = origins; });
      for (std::size_t i = 0; i < channels.size(); ++i) {
        connection.subscribe(channels[i].subject, positions.of(origins[i]).value_or(1),
                             [this, i](const NatsConnection::Message& message) {
                               post({std::string(message.data), i, message.sequence});
                             });
      }
      do {
        connection.confirm(10s);
        update([](Updates& updates) { updates.alive = true; });
      } while (!stopped_within(200ms));
    } catch (const std::runtime_error& error) {
      update([&](Updates& updates) { updates.fault = error.what(); });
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
      : Link(setup, address.shown, 100ms), address_(address, "ticks"), retry_timer_(setup.context) {
    const LiveOptions& options = setup.options;
    if (options.shares == 1) channels_.push_back({address_.prefix + ".*.*", nats_groups});
    for (std::size_t group = options.share; options.shares > 1 && group < nats_groups;
         group += options.shares) {
      channels_.push_back({fmt::format("{}.{}.*", address_.prefix, group), 1});
    }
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
    for (std::size_t i = 0; i < updates.origins.size(); ++i)
      channels_[i].origin = updates.origins[i];
    if (status().state != LinkStatus::State::up && (updates.alive || !updates.messages.empty()))
      connected();
    for (const ReceivedMessage& received : updates.messages) {
      read(received);
      if (status().state == LinkStatus::State::ended) return;
    }
    if (!updates.fault.empty()) reconnect(updates.fault);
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
    if (label && !events_.empty()) deliver_in_sequence(*label, events_, events_.front().symbol);
    if (channel.origin == 0) return;
    positions().set({channel.origin, received.sequence + 1});
    setup().receiver.receive({.first = {channel.origin, received.sequence + 1}, .blocking = true});
  }

  NatsAddress address_;
  std::vector<Channel> channels_;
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
