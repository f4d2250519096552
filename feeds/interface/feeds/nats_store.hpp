#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include <feeds/address.hpp>
#include <feeds/source.hpp>

// What NATS workers need to hand symbols to each other.
namespace durcast::detail {

/// Symbols fall into so many groups, which are dealt out to the workers.
inline constexpr std::size_t nats_groups = LiveOptions::max_shares;
std::size_t nats_group_of(Symbol symbol);
inline bool takes_group(const LiveOptions& worker, std::size_t group) {
  return group % worker.shares == worker.share;
}

struct NatsStoreError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Values of any length, which JetStream keeps beside an input's stream. Its calls wait, and throw
/// NatsStoreError.
class NatsStore {
 public:
  virtual ~NatsStore() = default;
  virtual std::optional<std::string> get(const std::string& key) = 0;
  /// It is not atomic, so a long value must not be read while it is replaced.
  virtual void put(const std::string& key, std::string_view value) = 0;
};

/// While the server cannot be reached, it asks `keep_trying` with the cause, and gives null once
/// that is false. A refusal throws std::runtime_error.
std::unique_ptr<NatsStore> open_nats_store(
    const Address& input, const LiveOptions& options,
    const std::function<bool(std::string_view)>& keep_trying);

}  // namespace durcast::detail
