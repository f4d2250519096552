// The destinations that take records as one stream of bytes, and the choice among all.

#include <bit>
#include <list>
#include <thread>

#include <fcntl.h>
#include <fmt/format.h>

#include "serve/record_stream.hpp"
#include "serve/senders.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

// These are short, so that neither a shutdown nor a reader that has just come is kept waiting.
constexpr auto longest_wait = 50ms;
constexpr auto between_looks = 20ms;
constexpr auto between_attempts = 250ms;

constexpr std::string_view reader_stuck = "its reader is stuck";
constexpr std::string_view link_lost = "the link was lost";

/// Writes what fits or, with `all`, keeps waiting while the watch allows. Returns whether
/// everything was written. Reports the fault `otherwise` unless the reader is stuck.
bool write_to(RecordStream& stream, DeliveryWatch& watch, bool all,
              std::string_view otherwise = {}) {
  do {
    stream.write(all ? longest_wait : 0ms);
    watch.set_fault(stream.stalled_for() > stuck_after ? reader_stuck : otherwise);
  } while (all && !stream.all_written() && watch.keep_waiting());
  return stream.all_written();
}

class PipeDestination final : public Destination {
 public:
  PipeDestination(std::string path, DeliveryWatch& watch) : path_(std::move(path)), watch_(watch) {}

  void begin(std::string_view header) override {
    header_ = header;
    open();
  }
  void send(const RecordStream::Records& records) override {
    while (!stream_ && !given_up_) {
      write(false);
      given_up_ = !stream_ && !watch_.keep_waiting();
      if (!stream_) std::this_thread::sleep_for(between_looks);
    }
    if (given_up_) {
      watch_.count_lost(records->records.size());
      return;
    }
    stream_->add(records);
    write(true);
  }
  bool try_send(const RecordStream::Records& records) override {
    return stream_ && !given_up_ && stream_->try_write(records);
  }
  void idle() override { write(false); }
  void close() override { write(true); }

 private:
  [[noreturn]] void fail(std::error_code cause) const {
    throw std::system_error(cause, "cannot write to " + (path_ == "-" ? "standard output" : path_));
  }

  // A named pipe cannot be opened until it has a reader.
  void open() {
    const int descriptor = path_ == "-" ? ::dup(STDOUT_FILENO)
                                        : ::open(path_.c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor >= 0) {
      stream_ = std::make_unique<RecordStream>(descriptor, header_);
    } else if (errno == ENXIO) {
      watch_.set_fault("it has no reader");
    } else {
      fail({errno, std::generic_category()});
    }
  }

  void write(bool all) {
    if (!stream_) open();
    try {
      if (!stream_ || given_up_ || write_to(*stream_, watch_, all) || !all) return;
    } catch (const std::system_error& error) {
      fail(error.code());
    }
    given_up_ = true;
    watch_.count_lost(stream_->unwritten_records());
  }

  std::string path_;
  DeliveryWatch& watch_;
  std::string header_;
  std::unique_ptr<RecordStream> stream_;
  bool given_up_ = false;
};

/// Connects to a server, and reconnects whenever the link is lost. Unacknowledged records are
/// resent.
class TcpDestination final : public Destination {
 public:
  TcpDestination(const Address& address, DeliveryWatch& watch)
      : dialer_(context_, address.host()), watch_(watch) {}

  void begin(std::string_view header) override { preamble_ = header; }
  void send(const RecordStream::Records& records) override {
    stream_ ? stream_->add(records) : backlog_.push_back(records);
    preamble_ += records->definitions;
    write_all();
  }
  bool try_send(const RecordStream::Records& records) override {
    return stream_ && records->definitions.empty() && stream_->try_write(records);
  }
  void idle() override { write(false); }
  void close() override {
    if (stream_ || !backlog_.empty()) write_all();
  }

 private:
  void write_all() {
    do {
      if (write(true)) return;
    } while (watch_.keep_waiting());
    if (stream_) watch_.count_lost(stream_->unwritten_records());
    for (const auto& records : std::exchange(backlog_, {}))
      watch_.count_lost(records->records.size());
    stream_.reset();
  }

  bool write(bool all) {
    if (!stream_) connect(all ? longest_wait : 1ms);
    if (!stream_) return false;
    try {
      // A server that accepts each connection and then drops it must not appear healthy in between.
      return write_to(*stream_, watch_, all, WallClock::now() < doubted_until_ ? link_lost : "");
    } catch (const std::system_error& error) {
      watch_.set_fault(link_lost);
      if (std::has_single_bit(++losses_))
        watch_.log(
            fmt::format("the link was lost ({}), and with it whatever its reader had not read",
                        error.code().message()));
      backlog_ = stream_->unacknowledged();
      stream_.reset();
      return false;
    }
  }

  void connect(std::chrono::milliseconds wait) {
    const auto now = WallClock::now();
    if (!dialling_ && now < next_attempt_) {
      std::this_thread::sleep_for(wait);
      return;
    }
    if (!std::exchange(dialling_, true)) {
      next_attempt_ = now + between_attempts;
      dialer_.dial(socket_, [this](const std::string& fault) { dialled(fault); });
    } else if (now > next_attempt_ + stuck_after) {
      watch_.set_fault("there is no answer");
    }
    context_.restart();
    context_.run_for(wait);
  }

  void dialled(const std::string& fault) {
    dialling_ = false;
    if (!fault.empty()) {
      watch_.set_fault(fault);
      return;
    }
    if (losses_ == 0) watch_.log("connected");
    if (losses_ > 0) doubted_until_ = WallClock::now() + stuck_after;
    stream_ = std::make_unique<RecordStream>(socket_.release(), preamble_);
    for (const auto& records : std::exchange(backlog_, {})) stream_->add(records);
  }

  asio::io_context context_;
  TcpDialer dialer_;
  Tcp::socket socket_{context_};
  DeliveryWatch& watch_;
  std::string preamble_;
  std::unique_ptr<RecordStream> stream_;
  /// What waits for the next connection.
  std::deque<RecordStream::Records> backlog_;
  bool dialling_ = false;
  WallClock::time_point next_attempt_;
  std::uint64_t losses_ = 0;
  WallClock::time_point doubted_until_;
};

/// Each client gets the records from when it connects. Where the input cannot wait, one that falls
/// behind is dropped, so that it does not hold up the others.
class ListenerDestination final : public Destination {
 public:
  ListenerDestination(const Address& address, DeliveryWatch& watch)
      : acceptor_(listen_on(context_, address.host())), watch_(watch) {
    acceptor_.non_blocking(true);
  }

  void begin(std::string_view header) override {
    preamble_ = header;
    watch_.log("listening on " + listening_address(acceptor_));
  }

  void send(const RecordStream::Records& records) override {
    accept();
    while (watch_.lossless() && clients_.empty() && watch_.keep_waiting()) {
      watch_.set_fault("no client has connected");
      std::this_thread::sleep_for(between_looks);
      accept();
    }
    if (watch_.lossless() && clients_.empty()) watch_.count_lost(records->records.size());
    for (RecordStream& client : clients_) client.add(records);
    preamble_ += records->definitions;
    watch_.lossless() ? write_all() : write(0ms);
  }

  void idle() override {
    accept();
    write(0ms);
  }
  void close() override { write_all(); }

 private:
  void accept() {
    for (ErrorCode error; !error;) {
      Tcp::socket socket = acceptor_.accept(error);
      if (error || clients_.size() == most_clients) continue;
      error = socket.set_option(Tcp::no_delay(true), error);
      if (!error) clients_.emplace_back(socket.release(), preamble_);
    }
  }

  void write(std::chrono::milliseconds wait) {
    constexpr std::size_t most_bytes_behind = std::size_t{64} << 20;
    bool stuck = false;
    clients_.remove_if([&](RecordStream& client) {
      try {
        client.write(client.all_written() ? 0ms : std::exchange(wait, 0ms));
      } catch (const std::system_error&) {
        return true;
      }
      stuck |= client.stalled_for() > stuck_after;
      if (watch_.lossless() ||
          (client.unwritten_bytes() < most_bytes_behind && client.stalled_for() < 5 * stuck_after))
        return false;
      watch_.log("dropped a client that did not keep up");
      watch_.count_lost(client.unwritten_records());
      return true;
    });
    watch_.set_fault(stuck ? "a client is stuck" : "");
  }

  void write_all() {
    do {
      write(longest_wait);
    } while (!std::ranges::all_of(clients_, &RecordStream::all_written) && watch_.keep_waiting());
    clients_.remove_if([this](const RecordStream& client) {
      watch_.count_lost(client.unwritten_records());
      return !client.all_written();
    });
  }

  asio::io_context context_;
  Tcp::acceptor acceptor_;
  DeliveryWatch& watch_;
  std::string preamble_;
  std::list<RecordStream> clients_;
};

}  // namespace

std::unique_ptr<Destination> open_destination(const std::string& place, const LiveOptions& options,
                                              DeliveryWatch& watch) {
  if (!is_live_address(place)) return std::make_unique<PipeDestination>(place, watch);
  const Address address(place);
  if (address.scheme == "udp") return udp_destination(address, watch);
  if (address.scheme != "tcp" && address.scheme != "tcp-listen")
    return nats_destination(address, options, watch);
  address.allow_parameters({});
  if (address.scheme == "tcp") return std::make_unique<TcpDestination>(address, watch);
  return std::make_unique<ListenerDestination>(address, watch);
}

}  // namespace durcast::detail
