#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include <durcast/feeds/event.hpp>

// The options and the state of live inputs, which a `Service` reads.

namespace durcast {

struct LiveOptions {
  static constexpr std::size_t max_shares = 60;

  /// A link that sends nothing for so long is taken for dead; zero is never.
  Duration silence = std::chrono::seconds{30};
  /// The input ends with its sender's data or with its link, and does not connect again.
  bool once = false;
  /// A PEM file of the certificates to trust in place of the system's.
  std::string ca_file;
  /// NATS inputs and outputs go through JetStream, which keeps what a worker misses.
  bool jetstream = false;
  /// The symbols on NATS are divided into `shares` parts, of which this worker takes number
  /// `share`, from 0.
  std::size_t share = 0;
  std::size_t shares = 1;
  /// For NATS: a .creds file, or one that holds USER:PASSWORD or a token. Without it or any in the
  /// address, NATS_CREDS, NATS_USER with NATS_PASSWORD, and NATS_TOKEN are read.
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
  /// These two are among the received, and were skipped. Repeats include late datagrams.
  std::uint64_t malformed = 0;
  std::uint64_t repeated = 0;
  /// Events that sequence numbers or ids show never came.
  std::uint64_t lost = 0;
  std::uint64_t disconnects = 0;
  /// It is up, but has had no trade or quote on this connection.
  bool awaiting_data = false;
  /// Why its messages are unusable, if all of the latest have been.
  std::string malformed_because;
  /// Of one among several links: it has sent nothing for longer than its own rate explains.
  bool silent = false;
  /// Datagrams that the kernel dropped, because they were not read in time. They are among the
  /// received.
  std::uint64_t dropped = 0;
  /// The kernel has dropped some in the last ten seconds.
  bool dropping = false;
};
std::string_view to_string(LinkStatus::State state);

}  // namespace durcast
