#include <fmt/format.h>

#include <durcast/engine/service.hpp>

namespace durcast {

std::vector<std::string> ServiceStatus::faults() const {
  using State = LinkStatus::State;
  std::vector<std::string> faults;
  for (const LinkStatus& link : links) {
    if (link.state == State::connecting) faults.push_back(link.name + " is not connected yet");
    if (link.state == State::down)
      faults.push_back(fmt::format("{} is down: {}", link.name, link.fault));
  }
  if (overflowing) faults.emplace_back("the output is too slow, and events are being dropped");
  if (publisher_away) faults.emplace_back("the server of --publish is away");
  if (!checkpoint_fault.empty()) faults.push_back(checkpoint_fault);
  return faults;
}

}  // namespace durcast
