#pragma once

#include <feeds/zone.hpp>

#include "incidents.hpp"
#include "report/chart.hpp"

namespace durcast::cli {

/// Such as "2024-01-02 09:30:00", by the zone's clock.
std::string clock_text(const detail::Zone& zone, Time time);

/// A stretch of time along a chart, labelled with the market's dates and times.
class TimeAxis {
 public:
  TimeAxis(detail::Zone zone, Time from, Time until);

  /// The seconds since the axis began.
  [[nodiscard]] double x(Time time) const { return to_seconds(time - from_); }
  [[nodiscard]] Scale scale() const;
  /// A scale on which `times` are evenly spaced at 0, 1, 2 and so on, so that nights take no room.
  [[nodiscard]] Scale even_scale(std::span<const Time> times) const;
  /// Shades the parts of the incidents that lie on the axis.
  void mark(Chart& chart, const Incidents& incidents) const;

 private:
  detail::Zone zone_;
  Time from_;
  Time until_;
};

}  // namespace durcast::cli
