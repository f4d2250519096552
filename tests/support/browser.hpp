#pragma once

#include <string>

#include <unistd.h>

namespace test {

/// The start of a command line for a browser that asks nothing of the network.
inline std::string chromium() {
  return std::string(
             "chromium --headless --disable-gpu --disable-quic --no-first-run "
             "--disable-background-networking "
             "--disable-component-update --disable-sync --user-data-dir=profile ") +
         (::geteuid() == 0 ? "--no-sandbox " : "");
}

}  // namespace test
