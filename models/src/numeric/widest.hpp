#pragma once

// A Dual's slopes fill one AVX-512 register or two of AVX2. These compile a whole call, with all
// that it inlines, once for each, and choose at run time.
namespace durcast::detail {

#ifdef __x86_64__
template <class Work>
[[gnu::flatten, gnu::target("avx512f,avx512vl,avx512dq")]] auto in_avx512(const Work& work) {
  return work();
}

template <class Work>
[[gnu::flatten, gnu::target("avx2")]] auto in_avx2(const Work& work) {
  return work();
}
#endif

template <class Work>
auto in_widest_vectors(const Work& work) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq"))
    return in_avx512(work);
  if (__builtin_cpu_supports("avx2")) return in_avx2(work);
#endif
  return work();
}

}  // namespace durcast::detail
