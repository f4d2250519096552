#include "dashboard/snapshot.hpp"

#include <fmt/format.h>

#include <engine/core/json.hpp>

#include "dashboard/panels.hpp"

namespace durcast::cli {
namespace {

using detail::Json;
using detail::or_null;

Json time_json(Time time) { return time == Time{} ? Json() : Json(to_string(time)); }

Json rolling_json(const DiagnosticsReport& rolling) {
  Json object = {
      {"n", rolling.n}, {"histogram", rolling.histogram}, {"log_score", rolling.mean_log_score}};
  detail::add_test(object, "chi2", rolling.uniformity);
  return object;
}

Json series_json(const SeriesView& view) {
  const SeriesDiagnostics& diagnostics = view.diagnostics;
  Json series = {{"stream", diagnostics.series.stream},
                 {"model", diagnostics.series.model},
                 {"spells", diagnostics.spells},
                 {"forecast", nullptr},
                 {"alarms", diagnostics.alarms},
                 {"alarm", diagnostics.alarm ? Json(diagnostics.alarm->message()) : Json()},
                 {"rolling", rolling_json(diagnostics.snapshot.rolling())}};
  if (diagnostics.realised_variance > 0) detail::add_clock_check(series, diagnostics.on_clock);
  if (const auto& wait = view.wait) {
    series["forecast"] = {{"waited", to_seconds(wait->waited)},
                          {"survival", wait->survival()},
                          {"mean", or_null(wait->whole.mean())},
                          {"q05", wait->whole.quantile(0.05)},
                          {"q50", wait->whole.quantile(0.5)},
                          {"q95", wait->whole.quantile(0.95)},
                          {"remaining_q50", wait->remaining().quantile(0.5)},
                          {"volatility", or_null(volatility_of(*wait))},
                          {"warmup", wait->warmup}};
  }
  return series;
}

class JsonSnapshot final : public Document {
 public:
  explicit JsonSnapshot(const ServiceStatus& status) {
    const EventTotals& totals = status.totals;
    Json head = {{"healthy", status.faults().empty()},
                 {"faults", faults_of(status)},
                 {"clock", time_json(status.clock)},
                 {"counts",
                  {{"received", totals.received},
                   {"processed", totals.processed},
                   {"skipped", totals.skipped},
                   {"dropped", totals.dropped},
                   {"malformed", totals.malformed},
                   {"repeated", totals.repeated},
                   {"queued", totals.queued},
                   {"lost", totals.lost},
                   {"gaps", status.counts.gaps},
                   {"bad_prints", status.counts.bad_prints},
                   {"spells", status.counts.spells}}},
                 {"reloads", status.reloads},
                 {"refused_reloads", status.refused_reloads},
                 {"checkpoints", status.checkpoints},
                 {"zone", status.zone.empty() ? "UTC" : status.zone},
                 {"outputs", Json::array()},
                 {"inputs", Json::array()}};
    for (const OutputStatus& output : status.outputs)
      head["outputs"].push_back(
          {{"name", output.name}, {"fault", output.fault}, {"lost", output.lost}});
    for (const LinkStatus& link : status.links) {
      head["inputs"].push_back({{"name", link.name},
                                {"state", to_string(link.state)},
                                {"fault", link.fault},
                                {"received", link.received},
                                {"malformed", link.malformed},
                                {"repeated", link.repeated},
                                {"lost", link.lost},
                                {"disconnects", link.disconnects}});
    }
    // The symbols are appended as text, since a JSON tree of a whole market would take far more
    // memory.
    text_ = head.dump(-1, ' ', false, Json::error_handler_t::replace);
    text_.replace(text_.size() - 1, 1, R"(,"symbols":[)");
  }

  void add(const SymbolReport& view) override {
    const SymbolTraffic& traffic = view.traffic;
    Json symbol = {{"symbol", view.symbol.name()},
                   {"state", state_name(state_of(view))},
                   {"events", traffic.events},
                   {"time", time_json(traffic.latest)},
                   {"lag", traffic.lag ? Json(to_seconds(*traffic.lag)) : Json()},
                   {"gaps", traffic.gaps},
                   {"silent", view.silence.has_value()},
                   {"series", Json::array()}};
    if (const auto& recent = view.recent; recent.seconds > 0) {
      symbol["recent"] = {{"seconds", recent.seconds},
                          {"rate", recent.rate()},
                          {"forecast_rate", recent.forecast_rate()},
                          {"realised_volatility", or_null(recent.activity.realised_volatility())},
                          {"forecast_volatility", or_null(recent.activity.forecast_volatility())}};
    }
    for (const SeriesView& series : view.series) symbol["series"].push_back(series_json(series));
    for (const HorizonView& horizon : view.horizons) {
      if (!horizon.latest) continue;
      Json& object =
          symbol["horizons"].emplace_back(Json{{"time", to_string(horizon.latest->time)}});
      detail::add_horizon(object, *horizon.latest, shown_levels);
      detail::add_clock_check(object, horizon.on_clock);
      for (const HorizonDiagnostics& target : horizon.diagnostics) {
        const DiagnosticsReport rolling = target.snapshot.rolling();
        Json& own = object["rolling"][std::string(target.target)] = rolling_json(rolling);
        own["coverage_90"] = rolling.coverage(0.05);
      }
    }
    text_ += (text_.back() == '[' ? "" : ",") + symbol.dump();
  }

  std::string finish() override { return std::move(text_ += "]}\n"); }

 private:
  std::string text_;
};

}  // namespace

std::string_view state_name(SymbolState state) {
  static constexpr std::string_view words[] = {"alarm",      "gap",    "quiet",
                                               "warming up", "closed", "ok"};
  return words[static_cast<int>(state)];
}

std::vector<Alarm> raised_alarms(const SymbolView& view) {
  std::vector<Alarm> alarms;
  if (view.silence && !view.closed) alarms.push_back(*view.silence);
  for (const SeriesView& series : view.series) {
    if (const auto& alarm = series.diagnostics.alarm) alarms.push_back(*alarm);
  }
  return alarms;
}

SymbolState state_of(const SymbolView& view) {
  // A symbol is quiet once its open wait had less than this chance of lasting so long.
  constexpr double quiet_survival = 1e-3;
  const auto any = [&view](const auto& test) { return std::ranges::any_of(view.series, test); };
  if (!raised_alarms(view).empty()) return SymbolState::alarm;
  if (view.closed) return SymbolState::closed;
  if (view.traffic.gaps > 0 && !view.series.empty() &&
      !any([](const SeriesView& one) { return one.wait.has_value(); }))
    return SymbolState::gap;
  if (any([](const SeriesView& one) {
        return one.wait && !one.wait->warmup && one.wait->survival() < quiet_survival;
      })) {
    return SymbolState::quiet;
  }
  return any([](const SeriesView& one) { return one.wait && one.wait->warmup; })
             ? SymbolState::warming_up
             : SymbolState::ok;
}

std::optional<double> volatility_of(const Waiting& wait) {
  return Forecast{.next = wait.whole,
                  .relative_move = wait.relative_move,
                  .variance_scale = wait.variance_scale}
      .volatility();
}

std::unique_ptr<Document> json_snapshot(const ServiceStatus& status) {
  return std::make_unique<JsonSnapshot>(status);
}

}  // namespace durcast::cli
