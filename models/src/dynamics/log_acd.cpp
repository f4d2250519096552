// The two logarithmic ACD models of Bauwens and Giot (2000).

#include <durcast/models/detail/recursion.hpp>
#include <durcast/models/detail/registry.hpp>

namespace durcast::detail {
namespace {

/// ln ψ' = ω + α ln x + β ln ψ
template <class T>
struct Log1 : LogState<T> {
  explicit Log1(std::span<const T> /*none*/) {}
  static T news(double log_x, const T& /*log_mean*/) { return log_x; }
};

/// ln ψ' = ω + α ε + β ln ψ
template <class T>
struct Log2 : LogState<T> {
  explicit Log2(std::span<const T> /*none*/) {}
  static T news(double log_x, const T& log_mean) { return capped_exp(log_x - log_mean); }
};

}  // namespace

std::unique_ptr<Family> log1_family(const ModelName& name) {
  return std::make_unique<RecursionFamily<Log1>>(
      name, RecursionTraits{.news_is_duration = true, .news_level = -0.65});
}

std::unique_ptr<Family> log2_family(const ModelName& name) {
  return std::make_unique<RecursionFamily<Log2>>(name, RecursionTraits{.news_level = 1});
}

}  // namespace durcast::detail
