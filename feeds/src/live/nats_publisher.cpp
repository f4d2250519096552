#include <algorithm>
#include <thread>
#include <utility>

#include <fmt/format.h>

#include "live/nats.hpp"

namespace durcast::detail {

using namespace std::chrono_literals;

NatsPublisher::NatsPublisher(NatsAddress address, bool jetstream,
                             std::function<bool(std::string_view)> log, bool may_be_away)
    : address_(std::move(address)), jetstream_(jetstream), log_(std::move(log)) {
  try {
    connection_ = std::make_unique<NatsConnection>(address_, jetstream_);
  } catch (const std::runtime_error& error) {
    const std::string fault = fmt::format("{}: {}", address_.shown, error.what());
    if (!may_be_away || dynamic_cast<const NatsRefusal*>(&error) != nullptr)
      throw std::runtime_error(fault);
    log_(fault + "; trying again");
  }
}

void NatsPublisher::publish(std::string_view subject, std::string_view data, std::string id) {
  constexpr std::size_t most_unconfirmed = 2048;
  unconfirmed_.push_back(
      {fmt::format("{}.{}", address_.prefix, subject), std::string(data), std::move(id)});
  if (unconfirmed_.size() == most_unconfirmed) confirm();
}

void NatsPublisher::confirm() {
  const auto keep_waiting = [this] { return log_(""); };
  for (int failures = 0; !unconfirmed_.empty(); ++failures) {
    const bool reconnects = !connection_;
    try {
      if (reconnects) connection_ = std::make_unique<NatsConnection>(address_, jetstream_);
      for (const auto& [subject, data, id] : unconfirmed_) connection_->publish(subject, data, id);
      connection_->confirm(5s, keep_waiting);
      unconfirmed_.clear();
    } catch (const std::runtime_error& error) {
      // A server that is starting may refuse a connection, but not what it has let in.
      const bool refused = connection_ && dynamic_cast<const NatsRefusal*>(&error) != nullptr;
      connection_.reset();
      const std::string fault = fmt::format("{}: {}", address_.shown, error.what());
      bool waits = !refused && log_(failures == 0 ? fault + "; trying again" : "");
      for (int pause = 0; waits && pause <= std::min(failures, 10); ++pause) {
        std::this_thread::sleep_for(100ms);
        waits = keep_waiting();
      }
      if (!waits) throw std::runtime_error(fault);
    }
  }
}

}  // namespace durcast::detail
