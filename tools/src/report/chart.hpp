#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace durcast::cli {

/// Makes any text safe inside an element or an attribute.
std::string escaped(std::string_view text);

struct Point {
  double x;
  double y;
};
using Points = std::vector<Point>;
/// A line or a band is broken at any point that cannot be drawn, such as this one.
inline constexpr Point line_break = {NAN, NAN};

struct Tick {
  double value;
  std::string label;
};

struct Scale {
  enum class Kind : std::uint8_t { linear, log, hours };

  /// With its unit.
  std::string label;
  Kind kind = Kind::linear;
  /// A linear scale reaches 0 even if the data do not.
  bool from_zero = false;
  /// Further values that the axis must cover. If there are any, `ticks` replaces the automatic
  /// ticks.
  std::vector<double> reach;
  std::vector<Tick> ticks;
};

/// A small SVG figure whose axes fit whatever is added. It takes the width that it is given, and
/// its labels keep their size. `style` names a CSS class.
class Chart {
 public:
  Chart(std::string title, Scale x, Scale y, bool wide = false);

  Chart& line(Points points, std::string style = "line");
  Chart& dots(Points points);
  /// Bars from zero, each `width` wide. On a log axis `width` is a ratio.
  Chart& bars(Points points, double width);
  /// The area between two lines that have the same x values.
  Chart& band(const Points& low, const Points& high, std::string style = "band");
  /// The whole height between two x values.
  Chart& shade(double from, double to, std::string style);
  /// The line y = x, over the range of what has been added.
  Chart& diagonal();

  [[nodiscard]] std::string figure(std::string_view caption) const;

 private:
  enum class Mark : std::uint8_t { line, dots, area, shade };
  struct Layer {
    Mark mark;
    std::string style;
    Points points;
  };

  [[nodiscard]] bool can_draw(Point point) const;
  Chart& add(Mark mark, std::string style, Points points);

  std::string title_;
  Scale x_;
  Scale y_;
  bool wide_;
  std::vector<Layer> layers_;
};

}  // namespace durcast::cli
