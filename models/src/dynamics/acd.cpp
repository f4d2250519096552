#include <durcast/models/detail/recursion.hpp>
#include <durcast/models/detail/registry.hpp>

namespace durcast::detail {
namespace {

/// ψ' = ω + α x + β ψ (Engle and Russell 1998).
template <class T>
struct Acd {
  explicit Acd(std::span<const T> /*none*/) {}
  static T state_of(const T& log_mean) { return exp(log_mean); }
  static T log_mean_of(const T& state, bool& clamped) {
    clamped = !(value_of(state) > 0);  // Only negative later lags can do this.
    return clamped ? T(log(1e-3)) : log(state);
  }
  static T news(double log_x, const T& /*log_mean*/) { return exp(log_x); }
  static Affine state_change(double log_factor) { return {exp(log_factor), 0}; }
};

}  // namespace

std::unique_ptr<Family> acd_family(const ModelName& name) {
  return std::make_unique<RecursionFamily<Acd>>(
      name, RecursionTraits{
                .news_is_duration = true, .positive = true, .state_level = 1, .news_level = 1});
}

}  // namespace durcast::detail
