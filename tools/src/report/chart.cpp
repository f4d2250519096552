#include "report/chart.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

namespace durcast::cli {
namespace {

constexpr double height = 230;
constexpr double left = 62;
constexpr double right = 16;
constexpr double top = 10;
constexpr double bottom = 42;

/// A scale fitted to its values and laid along some pixels.
class Axis {
 public:
  Axis(const Scale& scale, const std::vector<double>& values, double from, double to)
      : kind_(scale.kind), from_(from), to_(to) {
    if (!values.empty()) {
      low_ = along(std::ranges::min(values));
      high_ = along(std::ranges::max(values));
    }
    if (scale.from_zero) low_ = std::min(low_, 0.0);
    const bool flat = high_ - low_ <= 1e-6 * std::abs(high_);
    const double margin =
        flat ? std::max(std::abs(high_) / 4, high_ == 0 ? 1.0 : 0.0) : (high_ - low_) / 40;
    if (low_ != 0 || flat) low_ -= margin;
    high_ += margin;
  }

  [[nodiscard]] double pixel(double value) const {
    return from_ + (to_ - from_) * (along(value) - low_) / (high_ - low_);
  }

  [[nodiscard]] std::vector<double> ticks() const {
    if (kind_ != Scale::Kind::log)
      return even_ticks(low_, high_, kind_ == Scale::Kind::hours ? 0.25 : 0);
    if (high_ - low_ < 0.9) return even_ticks(std::pow(10, low_), std::pow(10, high_), 0);
    std::vector<double> ticks;
    for (const double exponent : even_ticks(std::floor(low_), high_, 1)) {
      for (const double digit : {1, 2, 5}) {
        const double position = exponent + std::log10(digit);
        if (position >= low_ && position <= high_ && (digit == 1 || high_ - low_ < 2.2))
          ticks.push_back(std::pow(10, position));
      }
    }
    return ticks;
  }

  [[nodiscard]] std::string label(double value) const {
    if (kind_ != Scale::Kind::hours) return fmt::format("{:.7g}", value);
    const auto minutes = std::lround(value * 60);
    return fmt::format("{:02}:{:02}", minutes / 60 % 24, minutes % 60);
  }

 private:
  [[nodiscard]] double along(double value) const {
    return kind_ == Scale::Kind::log ? std::log10(value) : value;
  }

  static std::vector<double> even_ticks(double low, double high, double least_step) {
    const double rough = (high - low) / 6;
    const double power = std::pow(10, std::floor(std::log10(rough)));
    const double digit = rough / power;
    const double step = std::max(least_step, power * (digit > 5   ? 10
                                                      : digit > 2 ? 5
                                                      : digit > 1 ? 2
                                                                  : 1));
    std::vector<double> ticks;
    for (auto i = std::llround(std::ceil(low / step)); static_cast<double>(i) * step <= high; ++i) {
      ticks.push_back(static_cast<double>(i) * step);
    }
    return ticks;
  }

  Scale::Kind kind_;
  double from_;
  double to_;
  double low_ = 0;
  double high_ = 1;
};

std::string grid(const Axis& x, const Axis& y, double width) {
  std::string svg;
  for (const double tick : x.ticks()) {
    svg += fmt::format(
        R"(<path class="grid" d="M{0:.1f} {1}V{2}"/><text x="{0:.1f}" y="{3}">{4}</text>)",
        x.pixel(tick), top, height - bottom, height - bottom + 15, x.label(tick));
  }
  for (const double tick : y.ticks()) {
    svg += fmt::format(
        R"(<path class="grid" d="M{0} {1:.1f}H{2}"/><text class="end" x="{3}" y="{4:.1f}">{5}</text>)",
        left, y.pixel(tick), width - right, left - 5, y.pixel(tick) + 4, y.label(tick));
  }
  return svg;
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    const bool special = c == '<' || c == '>' || c == '&' || c == '"' || c == '\'';
    safe += special ? fmt::format("&#{};", int{c}) : std::string(1, c);
  }
  return safe;
}

Chart::Chart(std::string title, Scale x, Scale y, bool wide)
    : title_(std::move(title)), x_(std::move(x)), y_(std::move(y)), wide_(wide) {}

Chart& Chart::add(Mark mark, std::string style, Points points) {
  const auto drawable = [](double value, const Scale& scale) {
    return std::abs(value) < 1e100 && (scale.kind != Scale::Kind::log || value > 0);
  };
  std::erase_if(points,
                [&](Point point) { return !drawable(point.x, x_) || !drawable(point.y, y_); });
  layers_.push_back({mark, std::move(style), std::move(points)});
  return *this;
}

Chart& Chart::line(Points points, std::string style) {
  return add(Mark::line, std::move(style), std::move(points));
}
Chart& Chart::dots(Points points) { return add(Mark::dots, "dots", std::move(points)); }

Chart& Chart::bars(Points points, double width) {
  Points outline;
  for (const auto [x, y] : points) {
    const bool log = x_.kind == Scale::Kind::log;
    const double from = log ? x / std::sqrt(width) : x - width / 2;
    const double to = log ? from * width : from + width;
    outline.insert(outline.end(), {{from, 0}, {from, y}, {to, y}, {to, 0}});
  }
  points = std::move(outline);
  return add(Mark::area, "bars", std::move(points));
}

Chart& Chart::band(Points low, const Points& high, std::string style) {
  low.insert(low.end(), high.rbegin(), high.rend());
  return add(Mark::area, std::move(style), std::move(low));
}

Chart& Chart::diagonal() {
  std::vector<double> values;
  for (const Layer& layer : layers_) {
    for (const Point point : layer.points) values.push_back(point.x);
  }
  if (values.empty()) return *this;
  const auto [low, high] = std::ranges::minmax(values);
  return line({{low, low}, {high, high}}, "guide");
}

std::string Chart::figure(std::string_view caption) const {
  const double width = wide_ ? 740 : 360;
  std::vector<double> xs;
  std::vector<double> ys;
  for (const Layer& layer : layers_) {
    for (const Point point : layer.points) {
      xs.push_back(point.x);
      ys.push_back(point.y);
    }
  }
  const Axis x(x_, xs, left, width - right);
  const Axis y(y_, ys, height - bottom, top);
  std::string svg = grid(x, y, width);
  for (const Layer& layer : layers_) {
    std::string path;
    for (const Point point : layer.points) {
      path += fmt::format("{}{:.1f} {:.1f}{}", path.empty() || layer.mark == Mark::dots ? 'M' : 'L',
                          x.pixel(point.x), y.pixel(point.y), layer.mark == Mark::dots ? "h0" : "");
    }
    svg += fmt::format(R"(<path class="{}" d="{}"/>)", layer.style, path);
  }
  return fmt::format(
      R"(<figure{0}><h4>{1}</h4><svg viewBox="0 0 {2} {3}" role="img" aria-label="{1}">{4})"
      R"(<text class="axis" x="{5}" y="{6}">{7}</text>)"
      R"svg(<text class="axis" transform="translate(11 {8}) rotate(-90)">{9}</text></svg>)svg"
      "<figcaption>{10}</figcaption></figure>\n",
      wide_ ? R"( class="wide")" : "", escaped(title_), width, height, svg,
      (left + width - right) / 2, height - 7, escaped(x_.label), (top + height - bottom) / 2,
      escaped(y_.label), escaped(caption));
}

}  // namespace durcast::cli
