#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <durcast/feeds/live.hpp>
#include <feeds/address.hpp>

namespace durcast::detail {

/// Symbols fall into so many groups, which are dealt out to the workers.
inline constexpr std::size_t nats_groups = LiveOptions::max_shares;
std::size_t nats_group_of(Symbol symbol);
/// The symbol as one token of a subject: other bytes than letters, digits, - and _ become %XX.
std::string nats_token(Symbol symbol);

/// nats://[USER:PASSWORD@]HOST[:PORT][/PREFIX]. Throws std::invalid_argument.
struct NatsAddress {
  NatsAddress(const Address& address, std::string_view default_prefix);

  std::string shown;
  std::string server;
  std::string prefix;
};

/// A connection that does not reconnect by itself. Its calls wait, and failures throw
/// std::runtime_error.
class NatsConnection {
 public:
  /// With `jetstream`, it makes the stream that keeps the prefix's subjects if there is none.
  NatsConnection(const NatsAddress& address, bool jetstream);
  ~NatsConnection();

  struct Message {
    std::string_view data;
    /// The message's number in the JetStream stream, or 0.
    std::uint64_t sequence;
  };
  /// With JetStream it starts at `first_sequence`. The handler runs on a thread of the library's,
  /// but not once the connection is destroyed.
  void subscribe(const std::string& subject, std::uint64_t first_sequence,
                 std::function<void(const Message&)> handler);
  /// With JetStream, a repeat of an id is not stored again.
  void publish(const std::string& subject, std::string_view data, const std::string& id);
  /// Waits until the server has all that was published, and with JetStream has stored it.
  void confirm(std::chrono::milliseconds timeout);
  /// When the stream was made, which tells it from an earlier one of the same name.
  [[nodiscard]] std::uint64_t stream_birth() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Publishes in order, connecting again and repeating what was not confirmed if the server goes.
class NatsPublisher {
 public:
  /// `log` is told of outages, and returns whether to go on waiting.
  NatsPublisher(NatsAddress address, bool jetstream, std::function<bool(std::string_view)> log);

  /// The subject follows the address's prefix.
  void publish(std::string_view subject, std::string_view data, std::string id);
  void confirm();
  /// Safe from any thread.
  [[nodiscard]] bool away() const { return away_; }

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
  std::atomic<bool> away_{false};
};

}  // namespace durcast::detail
