#include <cmath>

#include "numeric/in_lanes.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "numeric/in_lanes_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>

#include "numeric/lanes_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

using Tag = hn::CappedTag<double, most_lanes>;

void logs_in_place(double* values, std::size_t count) {
  for (std::size_t i = 0; i < count; i += hn::Lanes(Tag{})) {
    const auto x = hn::IfThenElse(hn::FirstN(Tag{}, count - i), hn::LoadU(Tag{}, values + i),
                                  hn::Set(Tag{}, 1));
    hn::StoreU(hn::Log(Tag{}, x), Tag{}, values + i);
  }
}

void exps_in_place(double* values, std::size_t count) {
  constexpr double largest = 700;
  for (std::size_t i = 0; i < count; i += hn::Lanes(Tag{})) {
    const auto x = hn::IfThenElseZero(hn::FirstN(Tag{}, count - i), hn::LoadU(Tag{}, values + i));
    const auto ordinary = hn::Abs(x) < hn::Set(Tag{}, largest);
    hn::StoreU(hn::IfThenElse(ordinary, power_of_e<12>(Tag{}, x), x), Tag{}, values + i);
    if (hn::AllTrue(Tag{}, ordinary)) continue;
    std::array<double, most_lanes> given{};
    hn::StoreU(x, Tag{}, given.data());
    for (std::size_t lane = 0; lane < hn::Lanes(Tag{}); ++lane) {
      if (!(std::abs(given[lane]) < largest)) values[i + lane] = std::exp(given[lane]);
    }
  }
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(logs_in_place);
HWY_EXPORT(exps_in_place);

void take_logs(double* values, std::size_t count) {
  HWY_DYNAMIC_DISPATCH(logs_in_place)(values, count);
}
void take_exps(double* values, std::size_t count) {
  HWY_DYNAMIC_DISPATCH(exps_in_place)(values, count);
}

}  // namespace durcast::detail
#endif
