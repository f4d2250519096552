// A long value is split over the keys KEY.0, KEY.1 and so on. The first byte of each piece says
// whether another follows.

#include <thread>

#include <fmt/format.h>

#include "live/nats.hpp"

namespace durcast::detail {
namespace {

template <class Call>
auto checked(const Call& call) {
  try {
    return call();
  } catch (const std::runtime_error& error) {
    throw NatsStoreError(fmt::format("JetStream: {}", error.what()));
  }
}

class BucketStore final : public NatsStore {
 public:
  explicit BucketStore(const NatsAddress& address) : connection_(address, true) {}

  std::optional<std::string> get(const std::string& key) override {
    std::string value;
    for (int number = 0;; ++number) {
      const std::optional<std::string> piece =
          checked([&] { return connection_.get(key_of(key, number)); });
      if (!piece || piece->empty()) return {};
      value.append(*piece, 1);
      if (piece->front() != goes_on) return value;
    }
  }

  void put(const std::string& key, std::string_view value) override {
    for (int number = 0; number == 0 || !value.empty(); ++number) {
      const std::string_view piece = value.substr(0, connection_.max_value_length() - 1);
      value.remove_prefix(piece.size());
      checked([&] {
        connection_.put(key_of(key, number),
                        std::string(1, value.empty() ? '.' : goes_on).append(piece));
      });
    }
  }

 private:
  static constexpr char goes_on = '+';

  std::string key_of(const std::string& key, int number) {
    if (stream_key_.empty()) stream_key_ = find_stream_key();
    return fmt::format("{}.{}.{}", stream_key_, key, number);
  }

  // Keys start with the stream's creation time, so that a recreated stream does not see old values.
  // The server's creation time can move later, so it is trusted only if the stream shows no earlier
  // history. Otherwise the time stored in the bucket is used.
  std::string find_stream_key() {
    const NatsStream& stream = connection_.stream();
    const bool has_history =
        stream.first > 1 || (stream.last > 0 && stream.first_stored < stream.created);
    const std::optional<std::string> noted = connection_.get("created");
    if (noted && has_history) return *noted;
    std::string created = fmt::format("{:x}", stream.created.time_since_epoch().count());
    if (noted != created) connection_.put("created", created);
    return created;
  }

  NatsConnection connection_;
  std::string stream_key_;
};

}  // namespace

std::unique_ptr<NatsStore> open_nats_store(
    const Address& input, const LiveOptions& options,
    const std::function<bool(std::string_view)>& keep_trying) {
  const NatsAddress address(input, "ticks", options);
  while (true) {
    try {
      return std::make_unique<BucketStore>(address);
    } catch (const NatsRefusal& refusal) {
      throw std::runtime_error(fmt::format("{}: {}", address.shown, refusal.what()));
    } catch (const std::runtime_error& error) {
      if (!keep_trying(fmt::format("{}: {}", address.shown, error.what()))) return nullptr;
    }
    std::this_thread::sleep_for(std::chrono::milliseconds{200});
  }
}

}  // namespace durcast::detail
