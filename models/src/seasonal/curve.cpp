#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include <boost/math/interpolators/cardinal_cubic_b_spline.hpp>

#include <durcast/models/seasonal.hpp>
#include <models/step_memory.hpp>

namespace durcast {
namespace {

constexpr double day = 86'400;
constexpr std::string_view kind_names[] = {"none", "spline", "linear"};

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
                              "'; the choices are none, spline, linear");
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
  for (const auto& knots : spec.curves) {
    require(knots.size() == count && all_positive(knots), "equally many positive knots each day");
    add_curve(knots, extent == day);
  }
  weekday_stride_ = spec.curves.size() == 7 ? count + 1 : 0;
  origin_ = spec.first_knot - spec.knot_spacing;
  rate_ = 1 / spec.knot_spacing;
  last_position_ = static_cast<double>(count) + 0.5;
  // A time outside the knots belongs to the nearer end.
  wrap_from_ = (spec.knot_spacing + extent - day) / 2;
}

// A long curve is left out, since a step reads only one cubic of it.
void Seasonality::add_fixed_memory(detail::ByteRanges& ranges) const {
  if (!cubics_.empty() && cubics_.size() <= 8)
    ranges.add(cubics_.data(), cubics_.size() * sizeof(Cubic));
}

// Adds a cubic for each interval, with one more before the first knot and after the last.
void Seasonality::add_curve(const std::vector<double>& knots, bool periodic) {
  constexpr std::ptrdiff_t padding = 12;
  const auto count = std::ssize(knots);
  const auto knot = [&](std::ptrdiff_t i) {
    const double value =
        knots[periodic ? (i % count + count) % count : std::clamp<std::ptrdiff_t>(i, 0, count - 1)];
    return in_logs_ ? std::log(value) : value;
  };
  std::vector<double> padded;
  for (std::ptrdiff_t i = -padding; i < count + padding; ++i) {
    // Reflecting through an end gives the natural spline, which has no curvature there.
    const std::ptrdiff_t end = std::clamp<std::ptrdiff_t>(i, 0, count - 1);
    padded.push_back(periodic || !in_logs_ ? knot(i) : 2 * knot(end) - knot(2 * end - i));
  }
  const boost::math::interpolators::cardinal_cubic_b_spline<double> spline(
      padded.data(), padded.size(), -padding, 1);
  for (std::ptrdiff_t i = -1; i < count; ++i) {
    const double from = padded[i + padding];
    const double rise = padded[i + padding + 1] - from;
    const double first = in_logs_ ? spline.prime(static_cast<double>(i)) : rise;
    const double last = in_logs_ ? spline.prime(static_cast<double>(i + 1)) : rise;
    cubics_.push_back({from, first, 3 * rise - 2 * first - last, first + last - 2 * rise});
  }
}

}  // namespace durcast
