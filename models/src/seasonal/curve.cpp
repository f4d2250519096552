#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include <durcast/models/seasonal.hpp>

#include "seasonal/spline.hpp"

namespace durcast {
namespace {

constexpr double day = 86'400;
constexpr std::string_view kind_names[] = {"none", "spline", "linear", "regression"};

bool all_positive(const std::vector<double>& values) {
  return std::ranges::all_of(values, [](double v) { return v > 1e-30 && v < 1e30; });
}

void require(bool holds, const char* need) {
  if (!holds) throw std::invalid_argument(std::string("a seasonal curve needs ") + need);
}

}  // namespace

std::string_view to_string(SeasonalKind kind) { return kind_names[static_cast<int>(kind)]; }

SeasonalKind parse_seasonal_kind(std::string_view text) {
  const auto* const found = std::ranges::find(kind_names, text);
  if (found != std::end(kind_names)) return static_cast<SeasonalKind>(found - kind_names);
  throw std::invalid_argument("unknown seasonality '" + std::string(text) +
                              "'; the choices are none, spline, regression, linear");
}

Seasonality::Seasonality(const SeasonalSpec& spec) : in_logs_(spec.kind == SeasonalKind::spline) {
  const auto& factors = spec.weekday_factors;
  require(factors.empty() || (factors.size() == 7 && all_positive(factors)),
          "seven positive weekday factors, or none");
  std::ranges::transform(factors, log_weekday_.begin(), [](double f) { return std::log(f); });
  if (spec.kind == SeasonalKind::none) return;

  require(spec.curves.size() == 1 || spec.curves.size() == 7, "one set of knots, or seven");
  const std::size_t count = spec.curves[0].size();
  const double extent = static_cast<double>(count) * spec.knot_spacing;
  require(count > 0 && spec.knot_spacing >= 1 && extent <= day && spec.first_knot >= 0 &&
              spec.first_knot < day,
          "knots that span at most a day");
  least_ = 1e30;
  for (std::vector<double> knots : spec.curves) {
    require(knots.size() == count && all_positive(knots), "equally many positive knots each day");
    least_ = std::min(least_, std::ranges::min(knots) / 2);
    for (double& knot : knots) knot = in_logs_ ? std::log(knot) : knot;
    std::ranges::copy(
        detail::cubics_through(knots, extent == day, spec.kind != SeasonalKind::linear),
        back_inserter(cubics_));
  }
  weekday_stride_ = spec.curves.size() == 7 ? count + 1 : 0;
  origin_ = spec.first_knot - spec.knot_spacing;
  rate_ = 1 / spec.knot_spacing;
  last_position_ = static_cast<double>(count) + 0.5;
  // A time outside the knots belongs to the nearer end.
  wrap_from_ = (spec.knot_spacing + extent - day) / 2;
}

}  // namespace durcast
