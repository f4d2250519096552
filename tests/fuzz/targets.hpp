#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace test {

/// One parser under any bytes. It returns whether they were accepted; only a crash, a hang or a
/// sanitizer's report is a finding.
struct FuzzTarget {
  std::string_view name;
  bool (*parse)(std::string_view bytes);
  /// Good inputs, from which to start.
  std::vector<std::string> (*seeds)();
};

std::span<const FuzzTarget> fuzz_targets();

}  // namespace test
