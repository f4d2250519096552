#pragma once

#include <thread>

#include <pthread.h>
#include <sched.h>

namespace durcast::detail {

/// As `top -H` and profilers show it; at most 15 characters.
inline void name_this_thread(const char* name) { ::pthread_setname_np(::pthread_self(), name); }

/// For work that nobody waits on: once woken, the thread no longer takes the core from one that is
/// running. Its share of the time stays the same, and a policy that the user chose is kept.
inline void schedule_as_batch(std::thread& thread) {
  int policy = 0;
  sched_param parameters{};
  if (::pthread_getschedparam(thread.native_handle(), &policy, &parameters) == 0 &&
      policy == SCHED_OTHER)
    ::pthread_setschedparam(thread.native_handle(), SCHED_BATCH, &parameters);
}

}  // namespace durcast::detail
