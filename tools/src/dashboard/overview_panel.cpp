#include <map>
#include <ranges>
#include <utility>

#include <fmt/format.h>

#include <feeds/zone.hpp>

#include "dashboard/panels.hpp"
#include "report/chart.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

constexpr std::size_t most_rows = 100;

std::string summary_html(const ServiceStatus& status) {
  const std::vector<std::string> faults = faults_of(status);
  std::string html = R"(<p class="health">)";
  html += faults.empty() ? R"(<span class="state ok">healthy</span>)"
                         : R"(<span class="state alarm">fault</span>)";
  if (status.clock != Time{}) {
    const detail::Zone zone(status.zone);
    const std::string clock = to_string(Time{std::chrono::floor<std::chrono::seconds>(
        status.clock + zone.offset_at(status.clock).lead)});
    html += fmt::format(R"( <span class="soft">market time {} {} in {}{}</span>)",
                        clock.substr(0, 10), clock.substr(11, 8), escaped(zone.name()),
                        status.market_closed ? ", closed" : "");
  }
  html += "</p>";
  for (const std::string& fault : faults)
    html += fmt::format(R"(<p class="fault">{}</p>)", escaped(fault));
  const EventTotals& totals = status.totals;
  html += R"(<dl class="tiles">)";
  for (const auto& [name, count] : std::initializer_list<std::pair<const char*, std::uint64_t>>{
           {"received", totals.received},
           {"processed", totals.processed},
           {"skipped", totals.skipped},
           {"dropped", totals.dropped},
           {"lost", totals.lost},
           {"gaps", status.counts.gaps},
           {"spells", status.counts.spells}}) {
    html += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", name, grouped(count));
  }
  html += "</dl>";
  for (const LinkStatus& link : status.links) {
    html += fmt::format(R"(<p class="soft">{}: {}, {}, {} malformed</p>)", escaped(link.name),
                        to_string(link.state), counted(link.disconnects, "disconnect"),
                        grouped(link.malformed));
  }
  for (const OutputStatus& output : status.outputs) {
    if (output.lost > 0)
      html += fmt::format(R"(<p class="fault">{} has lost {}</p>)", escaped(output.name),
                          counted(output.lost, "record"));
  }
  return html;
}

std::string volatility_cell(std::optional<double> volatility, const ClockCheck& check) {
  return volatility_text(volatility) + (check.is_off() ? " (level off)" : "");
}

/// The cells from the stream's name to its alarms, which include so many silences.
std::string stream_cells(const SeriesView& series, std::uint64_t silences) {
  const SeriesDiagnostics& diagnostics = series.diagnostics;
  const auto& wait = series.wait;
  return fmt::format(
      "<td>{}</td><td>{}</td><td>{}</td><td>{}</td><td>{}</td><td>{}</td><td>{}</td>",
      escaped(diagnostics.series.stream), wait ? seconds_text(to_seconds(wait->waited)) : "–",
      wait ? seconds_text(wait->remaining().quantile(0.5)) : "–",
      wait ? seconds_text(wait->whole.quantile(0.5)) : "–",
      volatility_cell(wait ? volatility_of(*wait) : std::nullopt, diagnostics.on_clock),
      grouped(diagnostics.spells), grouped(diagnostics.alarms + silences));
}

/// A row for the first model of each stream, and one for the first horizon.
std::string rows_html(const SymbolReport& view) {
  std::vector<std::string> streams;
  std::string_view stream;
  for (const SeriesView& series : view.series) {
    if (std::exchange(stream, series.diagnostics.series.stream) != series.diagnostics.series.stream)
      streams.push_back(stream_cells(series, streams.empty() ? view.traffic.silence_alarms : 0));
  }
  if (!view.horizons.empty()) {
    const auto& [horizon, latest, on_clock, diagnostics] = view.horizons.front();
    streams.push_back(
        fmt::format("<td>next {}</td><td></td><td></td><td></td><td>{}</td><td></td><td></td>",
                    horizon_text(horizon),
                    volatility_cell(latest ? latest->volatility : std::nullopt, on_clock)));
  }
  std::string html = fmt::format(
      R"(<tbody><tr><td><a href="#" data-symbol="{}">{}</a></td><td>{}</td>{}<td>{}</td><td>{}</td><td>{}</td></tr>)",
      escaped(view.symbol.name()), symbol_html(view.symbol), state_html(state_of(view)),
      streams.front(), view.recent.seconds > 0 ? fmt::format("{:.3g}/s", view.recent.rate()) : "–",
      grouped(view.traffic.gaps), lag_text(view.traffic));
  for (const std::string& cells : std::span(streams).subspan(1))
    html += fmt::format(R"(<tr><td colspan="2"></td>{}<td colspan="3"></td></tr>)", cells);
  return html + "</tbody>";
}

/// The symbols with the most of it come first.
double sort_value(const SymbolReport& view, std::string_view sort) {
  double waited = 0;
  double volatility = 0;
  auto alarms = static_cast<double>(view.traffic.silence_alarms);
  for (const SeriesView& series : view.series | std::views::reverse) {
    if (series.wait) waited = to_seconds(series.wait->waited);
    if (series.wait) volatility = volatility_of(*series.wait).value_or(volatility);
    alarms += static_cast<double>(series.diagnostics.alarms);
  }
  for (const HorizonView& horizon : view.horizons | std::views::take(1)) {
    if (const auto& latest = horizon.latest) volatility = latest->volatility.value_or(volatility);
  }
  if (sort == "name") return 0;
  if (sort == "waited") return waited;
  if (sort == "rate") return view.recent.seconds > 0 ? view.recent.rate() : 0;
  if (sort == "volatility") return volatility;
  if (sort == "alarms") return alarms;
  if (sort == "gaps") return static_cast<double>(view.traffic.gaps);
  // Only trouble moves a row, so that the list holds still under the pointer.
  const SymbolState state = state_of(view);
  return state == SymbolState::alarm ? 2 : state == SymbolState::gap ? 1 : 0;
}

class Overview final : public Document {
 public:
  Overview(const ServiceStatus& status, Listing listing)
      : html_(summary_html(status)), listing_(std::move(listing)) {}

  void add(const SymbolReport& view) override {
    if (view.series.empty() && view.horizons.empty()) return;
    const SymbolState state = state_of(view);
    const std::string& wanted = listing_.state;
    if (!wanted.empty() &&
        (wanted == "trouble" ? state > SymbolState::quiet : wanted != state_name(state)))
      return;
    ++by_state_[state];
    ++symbols_;
    const Rank rank{-sort_value(view, listing_.sort), view.symbol.name()};
    if (rows_.size() == most_rows && rank > rows_.rbegin()->first) return;
    rows_[rank] = rows_html(view);
    if (rows_.size() > most_rows) rows_.erase(std::prev(rows_.end()));
  }

  std::string finish() override {
    if (rows_.empty()) {
      return html_ + (!listing_.find.empty() || !listing_.state.empty()
                          ? "<p>No symbol matches.</p>"
                          : "<p>Waiting for the first event.</p>");
    }
    html_ += fmt::format("<h2>{}</h2><p>", counted(symbols_, "symbol"));
    for (const auto& [state, count] : by_state_)
      html_ += fmt::format("{} {} ", state_html(state), grouped(count));
    html_ +=
        R"(</p><div class="scroll"><table><thead><tr><th>Symbol</th><th>State</th><th>Stream</th><th>Waited</th>)"
        "<th>Remaining</th><th>Median</th><th>Volatility</th><th>Spells</th><th>Alarms</"
        "th><th>Rate</th><th>Gaps</th>"
        "<th>Lag</th></tr></thead>";
    for (const auto& [rank, row] : rows_) html_ += row;
    html_ += "</table></div>";
    if (symbols_ > most_rows) {
      html_ += fmt::format(
          R"(<p class="soft">The first {} are listed. Search or sort for the others.</p>)",
          most_rows);
    }
    return std::move(html_);
  }

 private:
  using Rank = std::pair<double, std::string_view>;

  std::string html_;
  Listing listing_;
  std::map<Rank, std::string> rows_;
  std::map<SymbolState, std::uint64_t> by_state_;
  std::uint64_t symbols_ = 0;
};

}  // namespace

std::string seconds_text(double seconds) {
  static constexpr std::pair<double, const char*> units[] = {
      {31'557'600, "years"}, {86'400, "days"}, {3600, "h"}, {60, "min"}, {1, "s"}, {1e-3, "ms"}};
  for (const auto& [length, name] : units) {
    if (std::abs(seconds) >= (length > 1 ? 2 : 0.9995) * length)
      return fmt::format("{:.3g} {}", seconds / length, name);
  }
  return fmt::format("{:.3g} µs", seconds * 1e6);
}

std::string volatility_text(std::optional<double> volatility) {
  return volatility ? fmt::format("{:.3g} bp/√s", *volatility * 1e4) : "–";
}

std::string lag_text(const SymbolTraffic& traffic) {
  return traffic.lag ? seconds_text(to_seconds(*traffic.lag)) : traffic.events > 0 ? "replay" : "–";
}

std::string symbol_html(Symbol symbol) {
  return symbol == Symbol{} ? "<i>unnamed</i>"
                            : fmt::format("<bdi>{}</bdi>", escaped(symbol.name()));
}

std::string state_html(SymbolState state) {
  const std::string_view word = state_name(state);
  return fmt::format(R"(<span class="state {}">{}</span>)", word.substr(0, word.find(' ')), word);
}

std::unique_ptr<Document> overview_panel(const ServiceStatus& status, Listing listing) {
  return std::make_unique<Overview>(status, std::move(listing));
}

}  // namespace durcast::cli
