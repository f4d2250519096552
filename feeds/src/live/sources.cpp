#include "formats/formats.hpp"
#include "live/link.hpp"

namespace durcast::detail {

bool is_exchange(std::string_view scheme) {
  return scheme == "binance" || scheme == "binance-futures" || scheme == "coinbase";
}

std::vector<std::unique_ptr<EventSource>> open_live_sources(asio::io_context& context,
                                                            std::span<const std::string> addresses,
                                                            const LiveOptions& options,
                                                            const FeedOptions& tables,
                                                            EventReceiver& receiver) {
  const LinkSetup setup{context, options, tables, receiver};
  std::vector<std::unique_ptr<EventSource>> inputs;
  std::set<std::string> symbols;
  if (!addresses.empty()) check_reading_options(tables);
  for (const std::string& text : addresses) {
    const Address address(text);
    if (std::ranges::count(addresses, text) > 1) address.fail("it is given twice");
    if (is_exchange(address.scheme)) {
      for (auto& link : open_exchange(setup, address, symbols)) inputs.push_back(std::move(link));
    } else if (address.scheme == "tcp") {
      inputs.push_back(open_tcp(setup, address));
    } else if (address.scheme == "tcp-listen") {
      inputs.push_back(open_tcp_listener(setup, address));
    } else if (address.scheme == "udp") {
      inputs.push_back(open_udp(setup, address));
    } else if (address.scheme == "nats") {
      inputs.push_back(open_nats(setup, address));
    } else {
      address.fail(
          "the live inputs are tcp, tcp-listen, udp, nats, binance, binance-futures and coinbase");
    }
  }
  return inputs;
}

}  // namespace durcast::detail
