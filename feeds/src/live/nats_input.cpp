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

struct Letter {
  std::string data;
  std::size_t channel;
  std::uint64_t sequence;
};

/// One connection, on a thread of its own because the library's calls wait.
class Session {
 public:
  struct News {
    std::vector<Letter> letters;
    /// Once it has subscribed: the origin under which each channel's place is kept.
    std::vector<std::uint64_t> origins;
    bool alive = false;
    std::string fault;
  };

  /// `wake` is called from other threads when there is news to take.
  Session(const NatsAddress& address, bool jetstream, std::vector<Channel> channels,
          Positions positions, std::function<void()> wake)
      : wake_(std::move(wake)),
        thread_([this, &address, jetstream, channels = std::move(channels),
                 positions = std::move(positions)] {
          try {
            listen(address, jetstream, channels, positions);
          } catch (const std::runtime_error& error) {
            tell([&](News& news) { news.fault = error.what(); });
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

  News take() {
    const std::scoped_lock lock(mutex_);
    woken_ = false;
    changed_.notify_all();
    return std::exchange(news_, {});
  }

 private:
  void tell(const std::function<void(News&)>& add) {
    const std::scoped_lock lock(mutex_);
    add(news_);
    if (!stopped_ && !std::exchange(woken_, true)) wake_();
  }

  /// Waiting here holds JetStream's flow control back.
  void post(Letter letter) {
    constexpr std::size_t most_letters = 256;
    {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [this] { return stopped_ || news_.letters.size() < most_letters; });
    }
    tell([&](News& news) { news.letters.push_back(std::move(letter)); });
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
      if (jetstream) tell([&](News& news) { news.origins = origins; });
      for (std::size_t i = 0; i < channels.size(); ++i) {
        connection.subscribe(channels[i].subject, positions.of(origins[i]).value_or(1),
                             [this, i](const NatsConnection::Message& message) {
                               post({std::string(message.data), i, message.sequence});
                             });
      }
      do {
        connection.confirm(10s);
        tell([](News& news) { news.alive = true; });
      } while (!stopped_within(200ms));
    } catch (const std::runtime_error& error) {
      tell([&](News& news) { news.fault = error.what(); });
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
  News news_;
  bool woken_ = false;
  bool stopped_ = false;
  std::atomic<bool> done_ = false;
  std::function<void()> wake_;
  std::thread thread_;
};

class NatsInput final : public Link {
 public:
  NatsInput(const LinkSetup& setup, const Address& address)
      : Link(setup, address.shown, 100ms), address_(address, "ticks"), pause_(setup.context) {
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
        [&context = setup().context, take = std::function<void()>(if_current(
                                         [this] { take_news(); }))] { asio::post(context, take); });
  }

  void close() override {
    if (!session_) return;
    session_->stop();
    closing_.push_back(std::move(session_));
  }

  void take_news() {
    heard();
    if (setup().options.jetstream && !setup().receiver.ready()) {
      pause_.expires_after(1ms);
      pause_.async_wait(if_current([this](ErrorCode /*error*/) { take_news(); }));
      return;
    }
    const Session::News news = session_->take();
    for (std::size_t i = 0; i < news.origins.size(); ++i) channels_[i].origin = news.origins[i];
    if (status().state != LinkStatus::State::up && (news.alive || !news.letters.empty()))
      connected();
    for (const Letter& letter : news.letters) {
      read(letter);
      if (status().state == LinkStatus::State::ended) return;
    }
    if (!news.fault.empty()) broken(news.fault);
  }

  void read(const Letter& letter) {
    Channel& channel = channels_[letter.channel];
    std::optional<BlockLabel> label;
    try {
      label = blocks_.read(letter.data, events_);
    } catch (const std::invalid_argument& error) {
      skip_malformed(error.what());
    }
    if (label && !described()) describe(blocks_.contents());
    // The end is not kept as a place, so that a worker that starts again sees it again.
    if (label && label->last) {
      channel.unended -= std::min<std::size_t>(channel.unended, 1);
      if (setup().options.once && std::ranges::none_of(channels_, &Channel::unended)) end();
      return;
    }
    if (label && !events_.empty()) deliver_in_sequence(*label, events_, events_.front().symbol);
    if (channel.origin == 0) return;
    positions().set({channel.origin, letter.sequence + 1});
    setup().receiver.receive({}, {channel.origin, letter.sequence + 1}, true);
  }

  NatsAddress address_;
  std::vector<Channel> channels_;
  BlockReader blocks_;
  std::vector<Event> events_;
  asio::steady_timer pause_;
  std::unique_ptr<Session> session_;
  /// Their threads may still be waiting for the server, which the loop must not.
  std::vector<std::unique_ptr<Session>> closing_;
};

}  // namespace

std::unique_ptr<LiveInput> open_nats(const LinkSetup& setup, const Address& address) {
  return std::make_unique<NatsInput>(setup, address);
}

}  // namespace durcast::detail
