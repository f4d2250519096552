// nats://HOST:PORT/PREFIX, as the sender of a feed and as a destination of records.

#include <algorithm>
#include <thread>

#include <fmt/format.h>

#include <feeds/slot.hpp>

#include "live/nats.hpp"
#include "serve/senders.hpp"
#include "wire/block.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

/// Publishes in order, connecting again and repeating what was not confirmed if the server goes.
class NatsPublisher {
 public:
  /// `log` is told of outages, and returns whether to go on waiting. Unless `may_be_away`, a server
  /// that is not there now is an error.
  NatsPublisher(NatsAddress address, bool jetstream, std::function<bool(std::string_view)> log,
                bool may_be_away = false)
      : address_(std::move(address)), jetstream_(jetstream), log_(std::move(log)) {
    try {
      connection_ = std::make_unique<NatsConnection>(address_, jetstream_);
    } catch (const std::runtime_error& error) {
      const std::string fault = fmt::format("{}: {}", address_.shown, error.what());
      if (!may_be_away || dynamic_cast<const NatsRefusal*>(&error) != nullptr)
        throw std::runtime_error(fault);
      log_(fault + "; trying again");
    }
  }

  /// The subject follows the address's prefix.
  void publish(std::string_view subject, std::string_view data, std::string id) {
    constexpr std::size_t most_unconfirmed = 2048;
    unconfirmed_.push_back(
        {fmt::format("{}.{}", address_.prefix, subject), std::string(data), std::move(id)});
    if (unconfirmed_.size() == most_unconfirmed) confirm();
  }

  /// Throws std::runtime_error if it is refused, or may not go on waiting.
  void confirm() {
    const auto keep_waiting = [this] { return log_(""); };
    for (int failures = 0; !unconfirmed_.empty(); ++failures) {
      const bool reconnects = !connection_;
      try {
        if (reconnects) connection_ = std::make_unique<NatsConnection>(address_, jetstream_);
        for (const auto& [subject, data, id] : unconfirmed_)
          connection_->publish(subject, data, id);
        connection_->confirm(5s, keep_waiting);
        unconfirmed_.clear();
      } catch (const std::runtime_error& error) {
        // A server that is still starting may refuse connections, so only a refusal on an
        // established connection is final.
        const bool refused = connection_ && dynamic_cast<const NatsRefusal*>(&error) != nullptr;
        connection_.reset();
        const std::string fault = fmt::format("{}: {}", address_.shown, error.what());
        bool waits = !refused && log_(failures == 0 ? fault + "; trying again" : "");
        for (int pause = 0; waits && pause <= std::min(failures, 10); ++pause) {
          std::this_thread::sleep_for(100ms);
          waits = keep_waiting();
        }
        if (!waits) throw std::runtime_error(fault);
      }
    }
  }

 private:
  struct Message {
    std::string subject;
    std::string data;
    std::string id;
  };

  NatsAddress address_;
  bool jetstream_;
  std::function<bool(std::string_view)> log_;
  std::unique_ptr<NatsConnection> connection_;
  std::vector<Message> unconfirmed_;
};

/// Each symbol has its own subject and sequence numbers, so that a worker can detect losses.
class NatsSender final : public FeedSender {
 public:
  NatsSender(const Address& address, const ServeOptions& options)
      : publisher_(NatsAddress(address, "ticks", options.access), options.jetstream, options.log),
        blocks_(options.contents) {}

  void send(std::span<const Event> events) override {
    for (const Event& event : events) {
      Channel& channel = slot(channels_, event.symbol.index());
      if (channel.waiting.empty()) touched_.push_back(event.symbol);
      channel.waiting.push_back(event);
    }
    for (const Symbol symbol : touched_) publish(symbol, channels_[symbol.index()]);
    touched_.clear();
  }

  void pause(Time /*clock*/) override { publisher_.confirm(); }

  // "%end" cannot collide with a symbol's token, in which two hex digits follow each percent sign.
  void finish() override {
    for (std::size_t group = 0; group < nats_groups; ++group) {
      publisher_.publish(fmt::format("{}.%end", group), blocks_.write_empty({.last = true}),
                         fmt::format("{:x}-end-{}", origin_, group));
    }
    publisher_.confirm();
  }

 private:
  struct Channel {
    std::string subject;
    std::uint64_t sent = 0;
    std::vector<Event> waiting;
  };

  void publish(Symbol symbol, Channel& channel) {
    if (channel.subject.empty())
      channel.subject = fmt::format("{}.{}", nats_group_of(symbol), nats_token(symbol));
    for (std::span<const Event> events = channel.waiting; !events.empty();) {
      const Position first{origin_ + symbol.index(),
                           channel.sent + channel.waiting.size() - events.size()};
      publisher_.publish(channel.subject, blocks_.write(events, {first}),
                         fmt::format("{:x}-{}", first.origin, first.sequence));
    }
    channel.sent += channel.waiting.size();
    channel.waiting.clear();
  }

  NatsPublisher publisher_;
  BlockWriter blocks_;
  std::uint64_t origin_ = new_origin();
  /// By symbol index.
  std::vector<Channel> channels_;
  std::vector<Symbol> touched_;
};

/// One line to a message, on the subject of its symbol.
class NatsDestination final : public Destination {
 public:
  NatsDestination(const Address& address, const LiveOptions& options, DeliveryWatch& watch)
      : watch_(watch),
        publisher_(
            NatsAddress(address, "forecasts", options), options.jetstream,
            [this](std::string_view message) {
              if (!message.empty()) watch_.log(message.substr(message.find(": ") + 2));
              watch_.set_fault("its server is away");
              return waits_ = watch_.keep_waiting();
            },
            !watch.lossless()) {}

  void begin(std::string_view /*header*/) override {}

  void send(const std::shared_ptr<const EncodedRecords>& encoded) override {
    try {
      for (std::size_t i = 0; waits_ && i < encoded->records.size(); ++i) {
        std::string_view line = encoded->record(i);
        line.remove_suffix(1);
        publisher_.publish(nats_token(encoded->records[i].symbol), line,
                           fmt::format("{:x}", watch_.id_of(line)));
      }
      if (waits_) publisher_.confirm();
    } catch (const std::runtime_error&) {
      if (waits_) throw;
    }
    waits_ ? watch_.set_fault("") : watch_.count_lost(encoded->records.size());
  }

 private:
  DeliveryWatch& watch_;
  bool waits_ = true;
  NatsPublisher publisher_;
};

}  // namespace

std::unique_ptr<FeedSender> send_nats(const Address& address, const ServeOptions& options) {
  return std::make_unique<NatsSender>(address, options);
}

std::unique_ptr<Destination> nats_destination(const Address& address, const LiveOptions& options,
                                              DeliveryWatch& watch) {
  return std::make_unique<NatsDestination>(address, options, watch);
}

}  // namespace durcast::detail
