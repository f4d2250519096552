// tcp-listen://HOST:PORT: each client sends what a tcp:// server would.

#include <fmt/format.h>

#include "live/stream_decoder.hpp"
#include "live/tcp_dialer.hpp"

namespace durcast::detail {
namespace {

/// The link is up while at least one connected client has sent data.
class ListenerInput final : public Link {
 public:
  ListenerInput(const LinkSetup& setup, const Address& address)
      : Link(setup, address.shown),
        acceptor_(listen_on(setup.context, address.host())),
        accept_timer_(setup.context) {
    address.allow_parameters({});
  }

 private:
  struct Client {
    Client(Tcp::socket accepted, Link& link) : socket(std::move(accepted)), decoder(link) {}

    Tcp::socket socket;
    StreamDecoder decoder;
    WallClock::time_point heard = WallClock::now();
    bool has_sent = false;
  };
  using ClientPointer = std::shared_ptr<Client>;

  void connect() override {
    if (std::exchange(listening_, true)) return;
    log("listening on " + listening_address(acceptor_));
    accept();
  }

  // A silent client keeps its connection until a new client needs its slot.
  void on_silence(const std::string& cause) override { go_down(cause); }
  void close() override {
    while (status().state == LinkStatus::State::ended && !clients_.empty())
      forget(ClientPointer(clients_.back()));
  }
  [[nodiscard]] bool is_client() const override { return false; }

  void accept() {
    acceptor_.async_accept([this](ErrorCode error, Tcp::socket socket) {
      if (status().state == LinkStatus::State::ended) return;
      if (error) {  // Such as too many open files, which an immediate retry would not fix.
        accept_timer_.expires_after(std::chrono::milliseconds{100});
        accept_timer_.async_wait([this](ErrorCode /*error*/) { accept(); });
        return;
      }
      // Silent clients are kept, so only TCP keep-alive can detect that a client's machine has
      // gone.
      error = socket.set_option(Tcp::socket::keep_alive(true), error);
      if (make_room())
        read(clients_.emplace_back(std::make_shared<Client>(std::move(socket), *this)));
      accept();
    });
  }

  /// At the client limit, evicts the idlest client if it has passed the silence timeout. Returns
  /// whether there is room for a new client.
  bool make_room() {
    if (clients_.size() < most_clients) return true;
    const ClientPointer idlest = *std::ranges::min_element(clients_, {}, &Client::heard);
    const Duration silence = setup().options.silence;
    if (silence > Duration{} && WallClock::now() > idlest->heard + silence) {
      forget(idlest);
      mark_gaps_of(*idlest);
      return true;
    }
    if (std::has_single_bit(++refused_))
      log(fmt::format("refused a client ({} so far), since {} are connected", refused_,
                      most_clients));
    return false;
  }

  void read(const ClientPointer& client) {
    const std::span<char> space = client->decoder.space();
    client->socket.async_read_some(asio::buffer(space.data(), space.size()),
                                   [this, client](ErrorCode error, std::size_t count) {
                                     if (!client->socket.is_open()) return;
                                     error ? drop(client, "the last client left")
                                           : take(client, count);
                                   });
  }

  void take(const ClientPointer& client, std::size_t count) {
    client->heard = WallClock::now();
    client->has_sent = true;
    note_sender();
    try {
      client->decoder.commit(count);
    } catch (const RefusedText& refusal) {
      skip_malformed(refusal.what());
      drop(client, refusal.what());
    }
    if (client->socket.is_open()) read(client);
  }

  void forget(const ClientPointer& client) {
    client->decoder.close();
    client->socket = Tcp::socket(setup().context);
    std::erase(clients_, client);
  }

  void mark_gaps_of(const Client& client) {
    for (const Symbol symbol : client.decoder.symbols()) mark_gap(GapCause::disconnect, symbol);
  }

  void drop(const ClientPointer& client, const std::string& cause) {
    forget(client);
    if (!client->has_sent) return;
    if (std::ranges::any_of(clients_, &Client::has_sent)) {
      mark_gaps_of(*client);
    } else if (setup().options.once) {
      log(cause);
      end();
    } else {
      go_down(cause);
    }
  }

  Tcp::acceptor acceptor_;
  asio::steady_timer accept_timer_;
  std::vector<ClientPointer> clients_;
  std::uint64_t refused_ = 0;
  bool listening_ = false;
};

}  // namespace

std::unique_ptr<EventSource> open_tcp_listener(const LinkSetup& setup, const Address& address) {
  return std::make_unique<ListenerInput>(setup, address);
}

}  // namespace durcast::detail
