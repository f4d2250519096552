#include <algorithm>
#include <thread>
#include <utility>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "live/nats.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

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

NatsAddress::NatsAddress(const Address& address, std::string_view default_prefix)
    : shown(address.shown),
      server("nats://" + address.authority),
      prefix(address.path.size() > 1 ? address.path.substr(1) : default_prefix) {
  address.allow_parameters({});
  if (address.host(4222).port == 0) address.fail("the port cannot be 0");
  for (const std::string_view token : split(prefix, '.')) {
    if (!token.empty() && std::ranges::all_of(token, is_plain)) continue;
    address.fail("the subject prefix must be letters, digits, - and _, with dots between");
  }
}

NatsPublisher::NatsPublisher(NatsAddress address, bool jetstream,
                             std::function<bool(std::string_view)> log)
    : address_(std::move(address)), jetstream_(jetstream), log_(std::move(log)) {
  try {
    connection_ = std::make_unique<NatsConnection>(address_, jetstream_);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", address_.shown, error.what()));
  }
}

void NatsPublisher::publish(std::string_view subject, std::string_view data, std::string id) {
  constexpr std::size_t most_unconfirmed = 2048;
  unconfirmed_.push_back(
      {fmt::format("{}.{}", address_.prefix, subject), std::string(data), std::move(id)});
  if (unconfirmed_.size() == most_unconfirmed) confirm();
}

void NatsPublisher::confirm() {
  for (auto backoff = 100ms; !unconfirmed_.empty(); backoff = std::min(2 * backoff, 2000ms)) {
    try {
      if (!connection_) connection_ = std::make_unique<NatsConnection>(address_, jetstream_);
      for (const auto& [subject, data, id] : unconfirmed_) connection_->publish(subject, data, id);
      connection_->confirm(5s);
      unconfirmed_.clear();
      away_ = false;
    } catch (const std::runtime_error& error) {
      connection_.reset();
      const bool first_failure = !away_.exchange(true);
      const std::string fault = fmt::format("{}: {}", address_.shown, error.what());
      if (!log_(first_failure ? fault + "; trying again" : "")) throw std::runtime_error(fault);
      std::this_thread::sleep_for(backoff);
    }
  }
}

}  // namespace durcast::detail
