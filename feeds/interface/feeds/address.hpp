#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

namespace durcast::detail {

/// Whether the text has the form SCHEME://…, and so does not name a file.
bool is_live_address(std::string_view text);
bool is_nats_address(std::string_view text);
/// The address without its user and password, for messages and pages.
std::string without_password(std::string_view address);

/// SCHEME://AUTHORITY[/PATH][?NAME=VALUE&…]. Every fault throws std::invalid_argument.
struct Address {
  explicit Address(std::string_view text);

  struct Host {
    std::string name;
    std::uint16_t port = 0;
  };
  /// Reads the authority as [USER@]HOST[:PORT].
  [[nodiscard]] Host host(int default_port = -1) const;
  [[nodiscard]] std::string parameter(const std::string& name,
                                      std::string_view otherwise = {}) const;
  void allow_parameters(std::initializer_list<std::string_view> names) const;
  [[noreturn]] void fail(std::string_view cause) const;

  /// The address without its password.
  std::string shown;
  std::string scheme;
  std::string authority;
  /// With its leading slash, or empty.
  std::string path;
  std::string query;
};

/// HOST:PORT, with an IPv6 address in brackets.
std::string authority_of(const Address::Host& host);

struct ListeningSocket {
  /// The caller must close the descriptor.
  int descriptor;
  bool ipv6;
};
/// Opens a TCP socket listening on `host`. Throws std::runtime_error, naming the address.
ListeningSocket open_listening_socket(const Address::Host& host);
/// A UDP port on loopback that nothing uses now.
std::uint16_t free_udp_port();

}  // namespace durcast::detail
