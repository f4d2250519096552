#pragma once

namespace durcast::detail {

#ifdef __x86_64__
template <class Work>
[[gnu::flatten, gnu::target("avx2,fma,bmi,bmi2,prfchw")]] void with_avx2(const Work& work) {
  work();
}
#endif

/// Scalar code is a third shorter with AVX2's three operands and wide copies. This compiles a whole
/// call, with all that it inlines, a second time for those, and chooses at run time.
template <class Work>
void with_best_instructions(const Work& work) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2")) {
    with_avx2(work);
    return;
  }
#endif
  work();
}

}  // namespace durcast::detail
