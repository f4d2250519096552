// The linear ACD model and its two logarithmic forms.

#include "dynamics/linear_rules.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

/// ln ψ' = ω + α ε + β ln ψ (Bauwens and Giot 2000).
template <class T>
struct Log2 : LogState<T> {
  explicit Log2(std::span<const T> /*none*/) {}
  static T news(double log_x, const T& log_mean) {
    const double error = capped_exp(log_x - value_of(log_mean));
    return chain(error, log_mean, -error);
  }
};

}  // namespace

std::unique_ptr<Family> acd_family(const ModelName& name) {
  return std::make_unique<RecursionFamily<Acd>>(name, acd_traits());
}

std::unique_ptr<Family> log1_family(const ModelName& name) {
  return std::make_unique<RecursionFamily<Log1>>(name, log1_traits());
}

std::unique_ptr<Family> log2_family(const ModelName& name) {
  return std::make_unique<RecursionFamily<Log2>>(name, RecursionTraits{.news_level = 1});
}

}  // namespace durcast::detail
