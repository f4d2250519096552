#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include <durcast/feeds/event.hpp>

// The options and the state of live inputs, which a `Service` reads.

namespace durcast {

struct LiveOptions {
  static constexpr std::size_t max_shares = 60;

  /// A link that is silent for this long is treated as dead. Zero disables the timeout.
  Duration silence = std::chrono::seconds{30};
  /// The input ends when the sender finishes or the link drops, and does not reconnect.
  bool once = false;
  /// A PEM file of the certificates to trust in place of the system's.
  std::string ca_file;
  /// NATS inputs and outputs go through JetStream, which keeps what a worker misses.
  bool jetstream = false;
  /// The symbols on NATS are divided into `shares` parts, of which this worker takes number
  /// `share`, from 0.
  std::size_t share = 0;
  std::size_t shares = 1;
  /// For NATS: a .creds file, or a file that holds USER:PASSWORD or a token. If neither this nor
  /// the address gives credentials, they come from the environment: NATS_CREDS, NATS_USER with
  /// NATS_PASSWORD, or NATS_TOKEN.
  std::string credentials_file;
};

/// How one input is doing.
struct LinkStatus {
  enum class State : std::uint8_t { connecting, up, down, ended };

  std::string name;
  State state = State::connecting;
  /// Why the link is down.
  std::string fault;
  /// Trades and quotes, and one for each malformed message or dropped datagram.
  std::uint64_t received = 0;
  /// Both were skipped, and both are included in `received`. Late datagrams count as repeated.
  std::uint64_t malformed = 0;
  std::uint64_t repeated = 0;
  /// Missing events, as shown by gaps in sequence numbers or trade ids.
  std::uint64_t lost = 0;
  std::uint64_t disconnects = 0;
  /// The link is up, but this connection has not yet delivered a trade or quote.
  bool awaiting_data = false;
  /// The parse error, if all of the latest messages were malformed.
  std::string malformed_because;
  /// The link has been quiet for longer than its usual rate explains. Set only when there are
  /// several links.
  bool silent = false;
  /// Datagrams that the kernel dropped because they were not read in time. They are included in
  /// `received`.
  std::uint64_t dropped = 0;
  /// The kernel has dropped datagrams in the last ten seconds.
  bool dropping = false;
};
std::string_view to_string(LinkStatus::State state);

}  // namespace durcast
