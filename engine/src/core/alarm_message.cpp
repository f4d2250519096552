#include <durcast/engine/engine.hpp>

namespace durcast {

std::string Alarm::message() const {
  if (cause == AlarmCause::silence) {
    if (whole_feed)
      return raised ? "the whole feed is silent for longer than its rate explains"
                    : "the feed is back";
    const std::string what = series.stream == "trade" ? "trades" : "events";
    return what + (raised ? " have stopped for longer than the forecast explains" : " are back");
  }
  const std::string events = series.stream == "trade"             ? "trades"
                             : series.stream.starts_with("price") ? "price moves"
                                                                  : "blocks of volume";
  if (!raised) return events + " arrive as forecast again";
  switch (cause) {
    case AlarmCause::faster:
      return events + " arrive faster than forecast";
    case AlarmCause::slower:
      return events + " arrive more slowly than forecast";
    case AlarmCause::wider:
      return events + " arrive more irregularly than forecast";
    case AlarmCause::narrower:
      return events + " arrive more regularly than forecast";
    case AlarmCause::runs:
      return events + " come in bursts and lulls that the forecasts miss";
    case AlarmCause::alternation:
      return "short and long waits for " + events + " alternate more than forecast";
    default:
      return "extreme waits for " + events + " come in clusters";
  }
}

}  // namespace durcast
