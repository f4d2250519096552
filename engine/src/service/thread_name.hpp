#pragma once

#include <pthread.h>

namespace durcast::detail {

/// As `top -H` and profilers show it; at most 15 characters.
inline void name_this_thread(const char* name) { ::pthread_setname_np(::pthread_self(), name); }

}  // namespace durcast::detail
