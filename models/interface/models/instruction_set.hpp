#pragma once

#include <cstdint>

namespace durcast::detail {

enum class InstructionSet : std::uint8_t { baseline, avx2, avx512 };

/// The instruction set of the target that Highway has chosen for its kernels. All vector code thus
/// follows one switch, which tests set through Highway.
InstructionSet chosen_instructions() noexcept;

#ifdef __x86_64__
template <class Work>
[[gnu::flatten, gnu::target("avx2,fma,bmi,bmi2,prfchw")]] void with_avx2(const Work& work) {
  work();
}

template <class Work>
[[gnu::flatten, gnu::target("avx512f,avx512vl,avx512dq")]] auto in_avx512(const Work& work) {
  return work();
}

template <class Work>
[[gnu::flatten, gnu::target("avx2")]] auto in_avx2(const Work& work) {
  return work();
}
#endif

/// Scalar code is a third shorter with AVX2's three operands and wide copies. This compiles a whole
/// call, with all that it inlines, a second time for those, and chooses at run time.
template <class Work>
void with_best_instructions(const Work& work) {
#ifdef __x86_64__
  if (chosen_instructions() >= InstructionSet::avx2) {
    with_avx2(work);
    return;
  }
#endif
  work();
}

/// Like `with_best_instructions`, for work on Duals, whose derivatives fill one AVX-512 register or
/// two AVX2 registers.
template <class Work>
auto in_widest_vectors(const Work& work,
                       [[maybe_unused]] InstructionSet chosen = chosen_instructions()) {
#ifdef __x86_64__
  if (chosen == InstructionSet::avx512) return in_avx512(work);
  if (chosen == InstructionSet::avx2) return in_avx2(work);
#endif
  return work();
}

}  // namespace durcast::detail
