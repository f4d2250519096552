#include <algorithm>
#include <cstdlib>

#include <fmt/format.h>

#include <feeds/files.hpp>
#include <feeds/secrets.hpp>
#include <feeds/text.hpp>

#include "live/nats.hpp"

namespace durcast::detail {
namespace {

std::string environment(const char* name) {
  const char* const value = std::getenv(name);
  return value == nullptr ? "" : value;
}

/// Unlike in a query, a plus sign stands for itself.
std::string decoded_secret(std::string_view text) {
  std::string kept;
  for (const char c : text) kept += c == '+' ? "%2B" : std::string(1, c);
  return percent_decoded(kept);
}

bool is_plain(char c) {
  return (c >= '0' && c <= '9') || (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z') || c == '-' ||
         c == '_';
}

}  // namespace

std::size_t nats_group_of(Symbol symbol) { return checksum(symbol.name()) % nats_groups; }

std::string nats_token(Symbol symbol) {
  std::string token;
  for (const char c : symbol.name()) {
    token +=
        is_plain(c) ? std::string(1, c) : fmt::format("%{:02X}", static_cast<unsigned char>(c));
  }
  return token.empty() ? "%" : token;
}

NatsAddress::NatsAddress(const Address& address, std::string_view default_prefix,
                         const LiveOptions& options)
    : shown(address.shown),
      server("nats://" + authority_of(address.host(4222))),
      prefix(address.path.size() > 1 ? address.path.substr(1) : default_prefix),
      trusted(trusted_certificates(options.ca_file)),
      requires_tls(!address.parameter("tls").empty()) {
  address.allow_parameters({"tls"});
  if (address.parameter("tls", "required") != "required") address.fail("it takes ?tls=required");
  if (address.host(4222).port == 0) address.fail("the port cannot be 0");
  for (const std::string_view part : split(prefix, '.')) {
    if (!part.empty() && std::ranges::all_of(part, is_plain)) continue;
    address.fail("the subject prefix must be letters, digits, - and _, with dots between");
  }
  find_credentials(address, options.credentials_file);
}

void NatsAddress::use_secret(std::string_view secret, bool encoded) {
  const auto text = [encoded](std::string_view part) {
    return encoded ? decoded_secret(part) : std::string(part);
  };
  const auto colon = secret.find(':');
  (colon == std::string_view::npos ? token : user) = text(secret.substr(0, colon));
  if (colon != std::string_view::npos) password = text(secret.substr(colon + 1));
}

void NatsAddress::find_credentials(const Address& address, const std::string& file) {
  const std::string path = file.empty() ? environment("NATS_CREDS") : file;
  if (const auto at = address.authority.rfind('@'); at != std::string::npos) {
    use_secret(revealed_secret(address.authority.substr(0, at)), true);
  } else if (!path.empty()) {
    const std::string content = read_file(path);
    if (content.find("-----BEGIN NATS USER JWT") != std::string::npos) {
      creds_file = path;
    } else {
      use_secret(content.substr(0, content.find_first_of("\r\n")), false);
    }
  } else {
    user = environment("NATS_USER");
    password = environment("NATS_PASSWORD");
    if (user.empty()) token = environment("NATS_TOKEN");
  }
}

}  // namespace durcast::detail
