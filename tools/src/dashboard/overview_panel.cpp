#include <map>

#include <fmt/format.h>

#include "dashboard/panels.hpp"
#include "report/chart.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

constexpr std::size_t most_rows = 100;

std::string summary_html(const ServiceStatus& status) {
  const std::vector<std::string> faults = status.faults();
  std::string html = R"(<p class="health">)";
  html += faults.empty() ? R"(<span class="state ok">healthy</span>)"
                         : R"(<span class="state alarm">fault</span>)";
  if (status.clock != Time{}) {
    html += fmt::format(R"( <span class="soft">feed time {}</span>)",
                        to_string(Time{std::chrono::floor<std::chrono::seconds>(status.clock)}));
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
  return html;
}

std::string row_html(const SymbolView& view, SymbolState state) {
  std::optional<double> volatility;
  std::uint64_t alarms = 0;
  for (const SeriesView& series : view.series) {
    if (series.wait && !volatility) volatility = volatility_of(*series.wait);
    alarms += series.diagnostics.alarms;
  }
  if (!view.horizons.empty()) {
    if (const auto& latest = view.horizons.front().latest) volatility = latest->volatility;
  }
  const bool level_off =
      std::ranges::any_of(view.horizons, &ClockCheck::is_off, &HorizonView::on_clock) ||
      std::ranges::any_of(view.series,
                          [](const SeriesView& one) { return one.diagnostics.on_clock.is_off(); });
  static const SeriesView no_stream;
  const SeriesView& first = view.series.empty() ? no_stream : view.series.front();
  return fmt::format(
      R"(<tr><td><a href="#" data-symbol="{}">{}</a></td><td>{}</td><td>{}</td><td>{}</td><td>{}</td>)"
      "<td>{}</td><td>{}</td><td>{}</td><td>{}</td><td>{}</td></tr>",
      escaped(view.symbol.name()), symbol_html(view.symbol), state_html(state),
      escaped(first.diagnostics.series.stream),
      first.wait ? seconds_text(to_seconds(first.wait->waited)) : "–",
      first.wait ? seconds_text(first.wait->whole.quantile(0.5)) : "–",
      volatility_text(volatility) + (level_off ? " (level off)" : ""),
      grouped(first.diagnostics.spells), grouped(alarms), grouped(view.traffic.gaps),
      lag_text(view.traffic));
}

class Overview final : public Document {
 public:
  Overview(const ServiceStatus& status, const std::string& filter)
      : html_(summary_html(status)), filtered_(!filter.empty()) {}

  void add(const SymbolView& view) override {
    if (view.series.empty() && view.horizons.empty()) return;
    const SymbolState state = state_of(view);
    ++by_state_[state];
    ++symbols_;
    // Only trouble moves a row, so that the list holds still under the pointer.
    const Rank rank{state > SymbolState::gap ? SymbolState::ok : state, view.symbol.name()};
    if (rows_.size() == most_rows && rank > rows_.rbegin()->first) return;
    rows_[rank] = row_html(view, state);
    if (rows_.size() > most_rows) rows_.erase(std::prev(rows_.end()));
  }

  std::string finish() override {
    if (rows_.empty()) {
      return html_ + (filtered_ ? "<p>No symbol has that in its name.</p>"
                                : "<p>Waiting for the first event.</p>");
    }
    html_ += fmt::format("<h2>{}</h2><p>", counted(symbols_, "symbol"));
    for (const auto& [state, count] : by_state_)
      html_ += fmt::format("{} {} ", state_html(state), grouped(count));
    html_ +=
        R"(</p><div class="scroll"><table><thead><tr><th>Symbol</th><th>State</th><th>Stream</th><th>Waited</th>)"
        "<th>Forecast median</th><th>Volatility</th><th>Spells</th><th>Alarms</th><th>Gaps</th>"
        "<th>Lag</th></tr></thead><tbody>";
    for (const auto& [rank, row] : rows_) html_ += row;
    html_ += "</tbody></table></div>";
    if (symbols_ > most_rows) {
      html_ += fmt::format(R"(<p class="soft">The first {} are listed. Search for the others.</p>)",
                           most_rows);
    }
    return std::move(html_);
  }

 private:
  using Rank = std::pair<SymbolState, std::string_view>;

  std::string html_;
  bool filtered_;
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

std::unique_ptr<Document> overview_panel(const ServiceStatus& status, const std::string& filter) {
  return std::make_unique<Overview>(status, filter);
}

}  // namespace durcast::cli
