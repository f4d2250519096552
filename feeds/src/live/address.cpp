#include <algorithm>
#include <charconv>
#include <map>
#include <mutex>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/address.hpp>
#include <feeds/secrets.hpp>
#include <feeds/text.hpp>

namespace durcast::detail {

bool is_live_address(std::string_view text) {
  const auto end = text.find("://");
  return end != std::string_view::npos && end > 0 &&
         lower_case(text).find_first_not_of("abcdefghijklmnopqrstuvwxyz-") == end;
}

bool is_nats_address(std::string_view text) { return lower_case(text).starts_with("nats://"); }

namespace {

/// Where the host begins, in the address whose authority begins at `start`. A NATS password may
/// hold any character, and its subjects have no '@'.
std::size_t host_start(std::string_view text, std::size_t start) {
  const bool nats = lower_case(text.substr(0, start)).ends_with("nats://");
  const auto at = text.substr(0, nats ? text.size() : text.find_first_of("/?", start)).rfind('@');
  return at == std::string_view::npos || at < start ? start : at + 1;
}

/// Replaces each SECRET@ by what `replace` makes of the secret. An address may follow a flag, as in
/// --publish=nats://…, or lie in another address, as in ?endpoint=wss://….
template <class Replace>
std::string with_secrets_replaced(std::string_view text, const Replace& replace) {
  std::string result;
  for (auto mark = text.find("://"); mark != std::string_view::npos; mark = text.find("://")) {
    const std::size_t start = mark + 3;
    const std::size_t host = host_start(text, start);
    result += text.substr(0, start);
    if (host > start) result += replace(text.substr(start, host - 1 - start));
    text.remove_prefix(host);
  }
  return result.append(text);
}

/// The secrets that have been hidden, by their stand-ins.
struct HiddenSecrets {
  /// Never destroyed, since a run's threads may outlive `main`.
  static HiddenSecrets& all() {
    static auto* const instance = new HiddenSecrets;
    return *instance;
  }

  std::mutex mutex;
  std::map<std::string, std::string, std::less<>> by_stand_in;
};

std::string stand_in_for(std::string_view secret) {
  auto& [mutex, by_stand_in] = HiddenSecrets::all();
  const std::scoped_lock lock(mutex);
  for (const auto& [stand_in, known] : by_stand_in) {
    if (known == secret) return stand_in;
  }
  return by_stand_in.emplace(fmt::format("***{}", by_stand_in.size() + 1), secret).first->first;
}

}  // namespace

std::string without_password(std::string_view address) {
  return with_secrets_replaced(address, [](std::string_view /*secret*/) { return ""; });
}

std::string with_secrets_hidden(std::string_view argument) {
  return with_secrets_replaced(argument,
                               [](std::string_view secret) { return stand_in_for(secret) + '@'; });
}

std::string revealed_secret(std::string_view stand_in) {
  auto& [mutex, by_stand_in] = HiddenSecrets::all();
  const std::scoped_lock lock(mutex);
  const auto found = by_stand_in.find(stand_in);
  return found == by_stand_in.end() ? std::string(stand_in) : found->second;
}

Address::Address(std::string_view text) : shown(without_password(text)) {
  if (!is_live_address(text) || !is_printable_utf8(text)) {
    // Whatever comes before an '@' may be a password, even where the scheme is missing.
    throw std::invalid_argument(in_quotes(shown.substr(shown.rfind('@') + 1)) +
                                " is not an address like tcp://127.0.0.1:9000");
  }
  const auto take_until = [&text](const char* ends) {
    const std::string_view taken = text.substr(0, text.find_first_of(ends));
    text.remove_prefix(taken.size());
    return taken;
  };
  const std::size_t host = host_start(text, text.find("://") + 3);
  scheme = lower_case(take_until(":"));
  authority = text.substr(3, host - scheme.size() - 3);
  text.remove_prefix(3 + authority.size());
  authority += take_until("/?");
  path = take_until("?");
  if (!text.empty()) query = text.substr(1);
}

Address::Host Address::host(int default_port) const {
  const std::string_view text = std::string_view(authority).substr(authority.rfind('@') + 1);
  const auto colon = text.ends_with(']') ? std::string_view::npos : text.rfind(':');
  std::string_view name = text.substr(0, colon);
  if (name.starts_with('[') && name.ends_with(']')) name = name.substr(1, name.size() - 2);
  int port = default_port;
  if (colon != std::string_view::npos) {
    const char* const end = text.data() + text.size();
    const auto read = std::from_chars(text.data() + colon + 1, end, port);
    if (read.ec != std::errc{} || read.ptr != end) port = -1;
  }
  if (name.empty() || port < 0 || port > UINT16_MAX) {
    fail(fmt::format("it needs a host and a port, as in {}://127.0.0.1:9000", scheme));
  }
  return {std::string(name), static_cast<std::uint16_t>(port)};
}

std::string Address::parameter(const std::string& name, std::string_view otherwise) const {
  for (const std::string_view part : split(query, '&')) {
    if (part.starts_with(name + '=')) return std::string(part.substr(name.size() + 1));
  }
  return std::string(otherwise);
}

void Address::allow_parameters(std::initializer_list<std::string_view> names) const {
  if (query.empty()) return;
  for (const std::string_view part : split(query, '&')) {
    const auto equals = part.find('=');
    if (equals != std::string_view::npos && std::ranges::count(names, part.substr(0, equals)) > 0)
      continue;
    fail(fmt::format("{} is not understood; after '?' it takes {}{}", in_quotes(part),
                     fmt::join(names, "=, "), names.size() == 0 ? "nothing" : "="));
  }
}

std::string authority_of(const Address::Host& host) {
  const bool ipv6 = host.name.find(':') != std::string::npos;
  return fmt::format("{}:{}", ipv6 ? '[' + host.name + ']' : host.name, host.port);
}

void Address::fail(std::string_view cause) const {
  throw std::invalid_argument(fmt::format("{}: {}", shown, cause));
}

}  // namespace durcast::detail
