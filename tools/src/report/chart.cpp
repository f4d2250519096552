#include "report/chart.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

namespace durcast::cli {
namespace {

/// The plot's height in pixels, as in the style sheet. Its width is in units that stretch.
constexpr double plot_height = 178;
constexpr double plot_width = 1000;

/// A scale fitted to its values and laid along some pixels.
class Axis {
 public:
  Axis(const Scale& scale, std::vector<double> values, double from, double to)
      : scale_(&scale), kind_(scale.kind), from_(from), to_(to) {
    values.insert(values.end(), scale.reach.begin(), scale.reach.end());
    if (!values.empty()) {
      low_ = along(std::ranges::min(values));
      high_ = along(std::ranges::max(values));
    }
    if (scale.from_zero) low_ = std::min(low_, 0.0);
    const bool flat = high_ - low_ <= 1e-6 * std::abs(high_);
    const double margin =
        flat ? std::max(std::abs(high_) / 4, high_ == 0 ? 1.0 : 0.0) : (high_ - low_) / 40;
    if (low_ != 0 || (flat && !scale.from_zero)) low_ -= margin;
    high_ += margin;
  }

  [[nodiscard]] double pixel(double value) const {
    return from_ + (to_ - from_) * (along(value) - low_) / (high_ - low_);
  }

  [[nodiscard]] std::vector<Tick> ticks() const {
    if (!scale_->reach.empty()) return scale_->ticks;
    std::vector<Tick> ticks;
    for (const double value : round_values()) ticks.push_back({value, label(value)});
    return ticks;
  }

 private:
  [[nodiscard]] std::vector<double> round_values() const {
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

  const Scale* scale_;
  Scale::Kind kind_;
  double from_;
  double to_;
  double low_ = 0;
  double high_ = 1;
};

std::string grid(const Axis& x, const Axis& y) {
  std::string svg;
  for (const auto& [value, label] : x.ticks()) {
    svg += fmt::format(
        R"(<line x1="{0:.1f}%" x2="{0:.1f}%" y2="100%"/><text x="{0:.1f}%" y="{1}">{2}</text>)",
        100 * x.pixel(value) / plot_width, plot_height + 15, escaped(label));
  }
  for (const auto& [value, label] : y.ticks()) {
    svg += fmt::format(
        R"(<line x2="100%" y1="{0:.1f}" y2="{0:.1f}"/><text class="end" x="-5" y="{1:.1f}">{2}</text>)",
        y.pixel(value), y.pixel(value) + 4, escaped(label));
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

bool Chart::can_draw(Point point) const {
  const auto fits = [](double value, const Scale& scale) {
    return std::abs(value) < 1e100 && (scale.kind != Scale::Kind::log || value > 0);
  };
  return fits(point.x, x_) && fits(point.y, y_);
}

Chart& Chart::add(Mark mark, std::string style, Points points) {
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

Chart& Chart::band(const Points& low, const Points& high, std::string style) {
  Points outline;
  std::size_t first = 0;
  for (std::size_t i = 0; i <= low.size(); ++i) {
    if (i < low.size() && can_draw(low[i]) && can_draw(high[i])) {
      outline.push_back(low[i]);
      continue;
    }
    for (std::size_t back = i; back-- > first;) outline.push_back(high[back]);
    outline.push_back(line_break);
    first = i + 1;
  }
  return add(Mark::area, std::move(style), std::move(outline));
}

Chart& Chart::shade(double from, double to, std::string style) {
  return add(Mark::shade, std::move(style), {{from, NAN}, {to, NAN}});
}

Chart& Chart::diagonal() {
  std::vector<double> values;
  for (const Layer& layer : layers_) {
    for (const Point point : layer.points) {
      if (can_draw(point)) values.push_back(point.x);
    }
  }
  if (values.empty()) return *this;
  const auto [low, high] = std::ranges::minmax(values);
  return line({{low, low}, {high, high}}, "guide");
}

std::string Chart::figure(std::string_view caption) const {
  std::vector<double> xs;
  std::vector<double> ys;
  for (const Layer& layer : layers_) {
    for (const Point point : layer.points) {
      if (!can_draw(point)) continue;
      xs.push_back(point.x);
      ys.push_back(point.y);
    }
  }
  const Axis x(x_, std::move(xs), 0, plot_width);
  const Axis y(y_, std::move(ys), plot_height, 0);
  std::string paths;
  for (const auto& [mark, style, points] : layers_) {
    std::string path;
    if (mark == Mark::shade)
      path = fmt::format("M{:.1f} 0V{}H{:.1f}V0Z", x.pixel(points[0].x), plot_height,
                         x.pixel(points[1].x));
    bool joined = false;
    for (const Point point : points) {
      const bool drawn = can_draw(point);
      if (drawn) {
        path += fmt::format("{}{:.1f} {:.1f}{}", joined ? 'L' : 'M', x.pixel(point.x),
                            y.pixel(point.y), mark == Mark::dots ? "h0" : "");
      }
      joined = drawn && mark != Mark::dots;
    }
    paths += fmt::format(R"(<path class="{}" d="{}"/>)", style, path);
  }
  return fmt::format(
      R"(<figure data-key="{1}"{0}><h4>{1}</h4><svg class="chart" role="img" aria-label="{1}"><g>{2}</g>)"
      R"(<svg viewBox="0 0 {3} {4}" preserveAspectRatio="none">{5}</svg>)"
      R"(<text class="axis" x="50%" y="{6}">{7}</text>)"
      R"svg(<text class="axis" transform="translate(-51 {8}) rotate(-90)">{9}</text></svg>)svg"
      "<figcaption>{10}</figcaption></figure>\n",
      wide_ ? R"( class="wide")" : "", escaped(title_), grid(x, y), plot_width, plot_height, paths,
      plot_height + 35, escaped(x_.label), plot_height / 2, escaped(y_.label), escaped(caption));
}

}  // namespace durcast::cli
