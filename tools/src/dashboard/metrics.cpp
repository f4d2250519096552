// The Prometheus text format, version 0.0.4.

#include <map>

#include <fmt/format.h>

#include "dashboard/snapshot.hpp"

namespace durcast::cli {
namespace {

std::string label(std::string_view name, std::string_view value) {
  std::string text = fmt::format("{}=\"", name);
  for (const char c : value) {
    if (c == '\\' || c == '"' || c == '\n') text += '\\';
    text += c == '\n' ? 'n' : c;
  }
  return text + '"';
}

class Metrics final : public Document {
 public:
  explicit Metrics(const ServiceStatus& status) {
    const EventTotals& totals = status.totals;
    put("healthy", "Whether /healthz finds no fault.", "", status.faults().empty() ? 1 : 0);
    put("received_total",
        "Trades, quotes and malformed messages: the processed, skipped and dropped.", "",
        totals.received);
    put("processed_total", "Events that the engine used.", "", totals.processed);
    put("skipped_total", "Events that were malformed, repeated, bad or not wanted.", "",
        totals.skipped);
    put("dropped_total", "Events dropped because the output was too slow.", "", totals.dropped);
    put("malformed_total", "Messages and rows that could not be read.", "", totals.malformed);
    put("bad_prints_total", "Wild trade prices that were kept out of volatility.", "",
        status.counts.bad_prints);
    put("lost_total", "Events that sequence numbers or ids show never came.", "", totals.lost);
    put("malformed_share", "The share of the latest messages that could not be read.", "",
        status.traffic.malformed_share);
    put("skipped_share", "The share of the latest selected events that were skipped.", "",
        status.traffic.skipped_share);
    put("feed_lag_seconds", "How far the feed is behind the wall clock, beyond its usual delay.",
        "", to_seconds(status.traffic.lag));
    put("queued_events", "Events waiting for the output.", "", totals.queued);
    put("reloads_total", "Model reloads.", R"(result="done")", status.reloads);
    put("reloads_total", "", R"(result="refused")", status.refused_reloads);
    put("checkpoints_total", "Periodic checkpoints written.", "", status.checkpoints);
    put("market_closed", "Whether the market is outside its session.", "",
        status.market_closed ? 1 : 0);
    for (const OutputStatus& one : status.outputs) {
      const std::string output = distinct_label("output", one.name);
      put("output_up", "Whether its records are getting through.", output,
          one.fault.empty() ? 1 : 0);
      put("output_lost_total", "Records that it will never get.", output, one.lost);
    }
    for (const LinkStatus& link : status.links) {
      const std::string input = distinct_label("input", link.name);
      put("input_up", "Whether the link is connected.", input,
          link.state == LinkStatus::State::up ? 1 : 0);
      put("input_disconnects_total", "How often the link was lost.", input, link.disconnects);
    }
  }

  void add(const SymbolReport& view) override {
    silent_ += view.silence && !view.closed ? 1 : 0;
    if (++symbols_ > most_symbols_in_metrics) return;
    const std::string symbol = label("symbol", view.symbol.name());
    put("symbol_silent", "Whether its silence alarm is raised in an open market.", symbol,
        view.silence && !view.closed ? 1 : 0);
    put("symbol_silence_alarms_total", "Silence alarms raised.", symbol,
        view.traffic.silence_alarms);
    if (view.recent.seconds > 0) add_recent(symbol, view.recent);
    put("symbol_events_total", "The symbol's trades and quotes.", symbol, view.traffic.events);
    put("symbol_gaps_total", "The symbol's gaps.", symbol, view.traffic.gaps);
    if (const auto lag = view.traffic.lag) {
      put("symbol_lag_seconds", "How long after its stamp the latest event was processed.", symbol,
          to_seconds(*lag));
    }
    for (const HorizonView& horizon : view.horizons) {
      const std::string length = horizon.horizon == until_close
                                     ? "close"
                                     : fmt::format("{:g}", to_seconds(horizon.horizon));
      add_horizon(symbol + ',' + label("horizon", length), horizon);
    }
    for (const SeriesView& series : view.series) {
      const Series& names = series.diagnostics.series;
      add_series(fmt::format("{},{},{}", symbol, label("stream", names.stream),
                             label("model", names.model)),
                 series);
    }
  }

  std::string finish() override {
    put("silent_symbols", "How many of all symbols are silent in an open market.", "", silent_);
    put("symbols_left_out", "Symbols past the limit of those with metrics of their own.", "",
        symbols_ - std::min(symbols_, most_symbols_in_metrics));
    std::string text;
    for (const auto& [name, family] : families_) text += family;
    return text;
  }

 private:
  /// Numbers duplicate names, which arise when addresses differ only in hidden parts such as a user
  /// name.
  std::string distinct_label(std::string_view kind, const std::string& name) {
    const int count = ++uses_[label(kind, name)];
    return label(kind, count == 1 ? name : fmt::format("{} ({})", name, count));
  }

  void add_recent(const std::string& symbol, const SymbolHistory::Stretch& recent) {
    put("symbol_rate", "Spells a second in the last five minutes.", symbol, recent.rate());
    put("symbol_forecast_rate", "The same as the forecasts expected it.", symbol,
        recent.forecast_rate());
    if (const auto realised = recent.activity.realised_volatility())
      put("symbol_realised_volatility", "Per root second, in the last five minutes.", symbol,
          *realised);
    if (const auto forecast = recent.activity.forecast_volatility())
      put("symbol_forecast_volatility", "The same as it was forecast.", symbol, *forecast);
  }

  void add_horizon(const std::string& labels, const HorizonView& horizon) {
    if (const auto level = horizon.on_clock.level())
      put("horizon_volatility_level", "Forecast variance over the squared returns that followed.",
          labels, *level);
    for (const HorizonDiagnostics& target : horizon.diagnostics)
      add_calibration(labels + ',' + label("target", target.target), target.snapshot.rolling());
    if (!horizon.latest) return;
    const HorizonForecast& latest = *horizon.latest;
    if (latest.volatility)
      put("horizon_volatility", "The forecast volatility of the next horizon, per root second.",
          labels, *latest.volatility);
    if (latest.trades)
      put("horizon_trades", "The trades expected in the next horizon.", labels, *latest.trades);
    if (latest.volume)
      put("horizon_volume", "The volume expected in the next horizon.", labels, *latest.volume);
    for (const auto& [target, member] : horizon_targets) {
      const std::optional<HorizonDistribution>& law = latest.distributions.*member;
      if (!law) continue;
      for (const double level : shown_levels) {
        put("horizon_forecast", "A quantile of the next horizon's log return, trades or volume.",
            fmt::format(R"({},{},level="{}")", labels, label("target", target), level),
            law->quantile(level));
      }
    }
  }

  void add_calibration(const std::string& labels, const DiagnosticsReport& rolling) {
    put("horizon_pit_chi2_p", "The p-value of the rolling PIT histogram's test.", labels,
        rolling.uniformity.p);
    put("horizon_log_score", "The rolling mean log score.", labels, rolling.mean_log_score);
    for (const double tail : {0.05, 0.01}) {
      put("horizon_coverage", "The share of the latest outcomes that lay in this central range.",
          fmt::format(R"({},range="{:g}")", labels, 1 - 2 * tail), rolling.coverage(tail));
    }
  }

  void add_series(const std::string& labels, const SeriesView& series) {
    const SeriesDiagnostics& diagnostics = series.diagnostics;
    put("spells_total", "Spells scored.", labels, diagnostics.spells);
    put("alarms_total", "Alarms raised.", labels, diagnostics.alarms);
    put("alarm", "Whether an alarm is raised now.", labels, diagnostics.alarm ? 1 : 0);
    if (const DiagnosticsReport rolling = diagnostics.snapshot.rolling(); rolling.n > 0) {
      put("pit_chi2_p", "The p-value of the rolling PIT histogram's test.", labels,
          rolling.uniformity.p);
      put("log_score", "The rolling mean log score.", labels, rolling.mean_log_score);
    }
    if (const auto level = diagnostics.on_clock.level())
      put("volatility_level", "Forecast variance over the squared returns that followed.", labels,
          *level);
    if (!series.wait) return;
    put("waited_seconds", "How long the open spell has lasted.", labels,
        to_seconds(series.wait->waited));
    put("forecast_median_seconds", "The open spell's forecast median.", labels,
        series.wait->whole.quantile(0.5));
    put("remaining_median_seconds", "The forecast median of the rest of the open spell.", labels,
        series.wait->remaining().quantile(0.5));
    if (const auto volatility = volatility_of(*series.wait)) {
      put("volatility", "The standard deviation of the relative price change per root second.",
          labels, *volatility);
    }
  }

  void put(std::string_view name, std::string_view help, std::string_view labels, auto value) {
    std::string& family = families_[name];
    if (family.empty()) {
      family = fmt::format("# HELP durcast_{0} {1}\n# TYPE durcast_{0} {2}\n", name, help,
                           name.ends_with("_total") ? "counter" : "gauge");
    }
    family += labels.empty() ? fmt::format("durcast_{} {}\n", name, value)
                             : fmt::format("durcast_{}{{{}}} {}\n", name, labels, value);
  }

  /// The text of each metric family, since Prometheus requires a family's lines to be contiguous.
  std::map<std::string_view, std::string> families_;
  std::map<std::string, int> uses_;
  std::size_t symbols_ = 0;
  std::size_t silent_ = 0;
};

}  // namespace

std::unique_ptr<Document> prometheus_metrics(const ServiceStatus& status) {
  return std::make_unique<Metrics>(status);
}

}  // namespace durcast::cli
