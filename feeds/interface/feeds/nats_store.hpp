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

/// The number of groups into which symbols are hashed. Each worker takes whole groups.
inline constexpr std::size_t nats_groups = LiveOptions::max_shares;
std::size_t nats_group_of(Symbol symbol);
inline bool takes_group(const LiveOptions& worker, std::size_t group) {
  return group % worker.shares == worker.share;
}

struct NatsStoreError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A key-value store in JetStream, beside an input's stream, for values of any length. Calls block,
/// and throw NatsStoreError.
class NatsStore {
 public:
  virtual ~NatsStore() = default;
  virtual std::optional<std::string> get(const std::string& key) = 0;
  /// Not atomic: a long value must not be read while it is being replaced.
  virtual void put(const std::string& key, std::string_view value) = 0;
};

/// While the server is unreachable, calls `keep_trying` with the cause, and returns null once that
/// returns false. A refusal by the server throws std::runtime_error.
std::unique_ptr<NatsStore> open_nats_store(
    const Address& input, const LiveOptions& options,
    const std::function<bool(std::string_view)>& keep_trying);

}  // namespace durcast::detail
