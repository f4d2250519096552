// durcast_fuzz --TARGET CORPUS [libFuzzer's options]. It writes the target's seeds into CORPUS.

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <iostream>

#include "fuzz/targets.hpp"

namespace {

const test::FuzzTarget* chosen = nullptr;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming,readability-non-const-parameter): libFuzzer's own.
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  const auto targets = test::fuzz_targets();
  const auto found =
      std::ranges::find(targets, *argc > 2 ? (*argv)[1] + 2 : "", &test::FuzzTarget::name);
  if (found == targets.end()) {
    for (const test::FuzzTarget& target : targets) std::cout << target.name << '\n';
    std::exit(0);
  }
  chosen = &*found;
  int number = 0;
  for (const std::string& seed : chosen->seeds()) {
    std::ofstream(std::string((*argv)[2]) + "/seed-" + std::to_string(++number), std::ios::binary)
        << seed;
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  chosen->parse({reinterpret_cast<const char*>(data), size});
  return 0;
}
// NOLINTEND(readability-identifier-naming,readability-non-const-parameter)
