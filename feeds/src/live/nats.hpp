#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include <durcast/feeds/event.hpp>
#include <durcast/feeds/live.hpp>
#include <feeds/address.hpp>
#include <feeds/nats_store.hpp>

#include "live/trusted_certificates.hpp"

namespace durcast::detail {

/// The symbol as one token of a subject: other bytes than letters, digits, - and _ become %XX.
std::string nats_token(Symbol symbol);

/// nats://[USER:PASSWORD@]HOST[:PORT][/PREFIX][?tls=required]. Throws std::invalid_argument.
struct NatsAddress {
  NatsAddress(const Address& address, std::string_view default_prefix, const LiveOptions& options);

  std::string shown;
  /// Without credentials.
  std::string server;
  std::string prefix;
  /// Null where OpenSSL's defaults are to be used.
  std::shared_ptr<X509_STORE> trusted;
  bool requires_tls;
  /// At most one of these three is set: a user with a password, a token, or a .creds file.
  std::string user;
  std::string password;
  std::string token;
  std::string creds_file;

 private:
  void use_secret(std::string_view secret, bool encoded);
  void find_credentials(const Address& address, const std::string& file);
};

/// The server refused the request, or TLS failed, so retrying would not help.
struct NatsRefusal : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A JetStream stream, as it was when the connection was made.
struct NatsStream {
  std::string name;
  /// The creation time as the server reports it. Editing the stream between two server restarts
  /// moves this time later.
  Time created;
  /// The first and last sequence numbers in the stream. If it is empty, `last` is less than
  /// `first`.
  std::uint64_t first = 1;
  std::uint64_t last = 0;
  /// When the first was stored.
  Time first_stored;
  /// Why the stream may not retain the messages that a worker misses; empty if it will.
  std::string retention_warning;
};

/// A connection that does not reconnect by itself. Its calls wait, and failures throw
/// std::runtime_error.
class NatsConnection {
 public:
  /// With `jetstream`, creates a stream for the prefix's subjects if none exists.
  NatsConnection(const NatsAddress& address, bool jetstream);
  ~NatsConnection();

  struct Message {
    std::string_view data;
    /// The message's number in the JetStream stream, or 0.
    std::uint64_t sequence;
    /// When JetStream stored it.
    Time stored;
  };
  /// With JetStream, delivery starts at `first_sequence`. The handler runs on a NATS library
  /// thread, and is never called after the connection is destroyed.
  void subscribe(const std::string& subject, std::uint64_t first_sequence,
                 std::function<void(const Message&)> handler);
  /// With JetStream, a repeat of an id is not stored again.
  void publish(const std::string& subject, std::string_view data, const std::string& id);
  /// Waits until the server has all that was published, and with JetStream has stored it. It gives
  /// up early once `keep_waiting` is false.
  void confirm(std::chrono::milliseconds timeout, const std::function<bool()>& keep_waiting);
  /// How many messages the library has dropped, because they were not taken in time.
  [[nodiscard]] std::uint64_t dropped() const;

  [[nodiscard]] const NatsStream& stream() const;
  /// Throws if the stream has been deleted since the connection was made.
  void check_stream() const;
  /// When the stream stored the message of this number; empty if it does not hold one.
  [[nodiscard]] std::optional<Time> time_stored(std::uint64_t sequence) const;
  /// Values in the bucket that goes with the stream, each of up to `max_value_length` bytes.
  [[nodiscard]] std::optional<std::string> get(const std::string& key);
  void put(const std::string& key, std::string_view value);
  [[nodiscard]] std::size_t max_value_length() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
