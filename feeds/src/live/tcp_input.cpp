// tcp://HOST:PORT: connects to a server of a text table, JSON Lines or binary events.

#include "live/stream_decoder.hpp"
#include "live/tcp_dialer.hpp"

namespace durcast::detail {
namespace {

class TcpInput final : public Link {
 public:
  TcpInput(const LinkSetup& setup, const Address& address)
      : Link(setup, address.shown), dialer_(setup.context, address.host()), socket_(setup.context) {
    address.allow_parameters({});
  }

 private:
  void connect() override {
    decoder_ = std::make_unique<StreamDecoder>(*this);
    dialer_.dial(socket_, if_current([this](const std::string& fault) {
                   if (!fault.empty()) {
                     reconnect(fault);
                     return;
                   }
                   connected();
                   read();
                 }));
  }

  void close() override {
    decoder_->close();
    dialer_.cancel();
    socket_ = Tcp::socket(setup().context);
  }

  void read() {
    const std::span<char> space = decoder_->space();
    socket_.async_read_some(
        asio::buffer(space.data(), space.size()),
        if_current([this](ErrorCode error, std::size_t count) {
          if (error) {
            reconnect(error == asio::error::eof ? "the server closed the link" : error.message());
            return;
          }
          note_activity();
          try {
            decoder_->commit(count);
          } catch (const MisreadText& refusal) {
            throw std::runtime_error(status().name + ": " + refusal.what());
          } catch (const RefusedText& refusal) {
            fail_or_reconnect(refusal.what());
          }
          if (status().state == LinkStatus::State::up) read();
        }));
  }

  TcpDialer dialer_;
  Tcp::socket socket_;
  std::unique_ptr<StreamDecoder> decoder_;
};

}  // namespace

std::unique_ptr<EventSource> open_tcp(const LinkSetup& setup, const Address& address) {
  return std::make_unique<TcpInput>(setup, address);
}

}  // namespace durcast::detail
