#pragma once

#include <cstdint>

#include <hwy/targets.h>

#include "support/catch.hpp"

namespace test {

/// While one lives, all of durcast's vector code keeps to this target of Highway's, which the
/// processor must have. HWY_STATIC_TARGET is the baseline. No other thread may be in such code when
/// one is made or destroyed.
class UsingInstructions {
 public:
  explicit UsingInstructions(std::int64_t target) { hwy::SetSupportedTargetsForTest(target); }
  UsingInstructions(const UsingInstructions&) = delete;
  UsingInstructions& operator=(const UsingInstructions&) = delete;
  ~UsingInstructions() { hwy::SetSupportedTargetsForTest(0); }
};

/// Does the work with each set of instructions that this processor has, from the best to the
/// baseline.
template <class Work>
void with_each_instruction_set(const Work& work) {
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    const UsingInstructions chosen(target);
    INFO("instructions: " << hwy::TargetName(target));
    work();
  }
}

}  // namespace test
