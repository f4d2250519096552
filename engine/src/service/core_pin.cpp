#include <algorithm>
#include <stdexcept>

#include <fmt/format.h>
#include <sched.h>

#include <engine/service/core_pin.hpp>

namespace durcast::detail {
namespace {

void set_thread_affinity(const std::vector<unsigned>& cores) {
  cpu_set_t set;
  CPU_ZERO(&set);
  for (const unsigned core : cores) CPU_SET(core, &set);
  ::sched_setaffinity(0, sizeof set, &set);
}

}  // namespace

std::vector<unsigned> CorePin::allowed() {
  cpu_set_t set;
  CPU_ZERO(&set);
  ::sched_getaffinity(0, sizeof set, &set);
  std::vector<unsigned> cores;
  for (unsigned core = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &set)) cores.push_back(core);
  }
  return cores;
}

CorePin::CorePin(std::optional<unsigned> core) {
  if (!core) return;
  before_ = allowed();
  if (std::ranges::count(before_, *core) == 0) {
    throw std::invalid_argument(fmt::format("there is no core {} to pin to; this process has {}",
                                            *core, fmt::join(before_, ", ")));
  }
  set_thread_affinity({*core});
}

CorePin::~CorePin() {
  if (!before_.empty()) set_thread_affinity(before_);
}

}  // namespace durcast::detail
