#pragma once

#include <map>
#include <string>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// Writes an exchange's messages for one client.
class ExchangeEncoder {
 public:
  explicit ExchangeEncoder(bool coinbase) : coinbase_(coinbase) {}

  /// Takes the client's request, and appends the answers. False if it is refused.
  bool subscribe(const std::string& request, std::vector<std::string>& messages);
  /// Appends nothing for an unsubscribed symbol. The unnamed symbol is sent as the first one
  /// subscribed.
  void encode(const Event& event, std::vector<std::string>& messages);
  /// Appends Coinbase's heartbeats. Binance has pings instead.
  void heartbeat(std::vector<std::string>& messages) const;

 private:
  struct Product {
    std::uint64_t last_id = 0;
    bool trades = false;
    bool quotes = false;
  };

  bool coinbase_;
  std::map<std::string, Product> products_;
  std::string first_;
  Time latest_ = std::chrono::system_clock::now();
  std::uint64_t sequence_ = 0;
};

}  // namespace durcast::detail
