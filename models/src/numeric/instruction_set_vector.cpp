#include <models/instruction_set.hpp>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "numeric/instruction_set_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

namespace durcast::detail::HWY_NAMESPACE {
namespace {

// Highway's AVX2 asks for FMA and both BMIs too, and its AVX3 for AVX-512 F, VL and DQ.
InstructionSet own_instructions() {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  return InstructionSet::avx512;
#elif HWY_TARGET == HWY_AVX2
  return InstructionSet::avx2;
#else
  return InstructionSet::baseline;
#endif
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(own_instructions);

InstructionSet chosen_instructions() noexcept { return HWY_DYNAMIC_DISPATCH(own_instructions)(); }

}  // namespace durcast::detail
#endif
