#include <map>
#include <ranges>
#include <utility>

#include <fmt/format.h>

#include "dashboard/panels.hpp"
#include "report/time_axis.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

constexpr std::size_t most_symbols_listed = 100;

/// The columns of the list. The keys are the values of the URL's `sort` parameter.
constexpr std::array<std::string_view, 12> column_keys = {
    "name",       "state",  "waited", "stream", "remaining", "median",
    "volatility", "spells", "alarms", "rate",   "gaps",      "lag"};
constexpr std::array<std::string_view, 12> column_titles = {
    "Symbol",     "State",  "Waited", "Stream", "Remaining", "Median",
    "Volatility", "Spells", "Alarms", "Rate",   "Gaps",      "Lag"};

std::string volatility_cell(std::optional<double> volatility, const ClockCheck& check) {
  return volatility_text(volatility) + (check.is_off() ? " (level off)" : "");
}

/// The cells from "Waited" to "Alarms". `silences` is added to the count of alarms.
std::string stream_cells(const SeriesView& series, std::uint64_t silences) {
  const SeriesDiagnostics& diagnostics = series.diagnostics;
  const auto& wait = series.wait;
  return fmt::format(
      "<td>{}</td><td>{}</td><td>{}</td><td>{}</td><td>{}</td><td>{}</td><td>{}</td>",
      wait ? seconds_text(to_seconds(wait->waited)) : "–", escaped(diagnostics.series.stream),
      wait ? seconds_text(wait->remaining().quantile(0.5)) : "–",
      wait ? seconds_text(wait->whole.quantile(0.5)) : "–",
      volatility_cell(wait ? volatility_of(*wait) : std::nullopt, diagnostics.on_clock),
      grouped(diagnostics.spells), grouped(diagnostics.alarms + silences));
}

/// The page's script sets the link's URL, which also encodes the rest of the current view.
std::string symbol_link(Symbol symbol) {
  return fmt::format(R"(<a data-symbol="{}">{}</a>)", escaped(symbol.name()), symbol_html(symbol));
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
        fmt::format("<td></td><td>next {}</td><td></td><td></td><td>{}</td><td></td><td></td>",
                    horizon_text(horizon),
                    volatility_cell(latest ? latest->volatility : std::nullopt, on_clock)));
  }
  std::string html = fmt::format(
      R"(<tbody data-key="{}"><tr><td>{}</td><td>{}</td>{}<td>{}</td><td>{}</td><td>{}</td></tr>)",
      escaped(view.symbol.name()), symbol_link(view.symbol), state_html(state_of(view)),
      streams.front(), view.recent.seconds > 0 ? fmt::format("{:.3g}/s", view.recent.rate()) : "–",
      grouped(view.traffic.gaps), lag_text(view.traffic));
  for (const std::string& cells : std::span(streams).subspan(1))
    html += fmt::format(R"(<tr><td></td><td></td>{}<td colspan="3"></td></tr>)", cells);
  return html + "</tbody>";
}

/// The symbol's value in the column `key`. Higher values are listed first, and ties go by name.
double sort_value(const SymbolReport& view, std::string_view key) {
  const auto first_wait =
      std::ranges::find_if(view.series, [](const SeriesView& one) { return one.wait.has_value(); });
  if (const std::optional<Waiting> wait =
          first_wait == view.series.end() ? std::nullopt : first_wait->wait) {
    if (key == "waited") return to_seconds(wait->waited);
    if (key == "remaining") return wait->remaining().quantile(0.5);
    if (key == "median") return wait->whole.quantile(0.5);
  }
  double volatility = 0;
  auto alarms = static_cast<double>(view.traffic.silence_alarms);
  for (const SeriesView& series : view.series | std::views::reverse) {
    if (series.wait) volatility = volatility_of(*series.wait).value_or(volatility);
    alarms += static_cast<double>(series.diagnostics.alarms);
  }
  for (const HorizonView& horizon : view.horizons | std::views::take(1)) {
    if (const auto& latest = horizon.latest) volatility = latest->volatility.value_or(volatility);
  }
  if (key == "volatility") return volatility;
  if (key == "alarms") return alarms;
  if (key == "spells" && !view.series.empty())
    return static_cast<double>(view.series[0].diagnostics.spells);
  if (key == "rate" && view.recent.seconds > 0) return view.recent.rate();
  if (key == "gaps") return static_cast<double>(view.traffic.gaps);
  if (key == "lag") return to_seconds(view.traffic.lag.value_or(Duration{}));
  // Only trouble moves a row, so that the list holds still under the pointer.
  if (key == "state")
    return -static_cast<double>(std::min(state_of(view), SymbolState::warming_up));
  return 0;
}

/// A click on the column that the list is sorted by reverses it.
std::string header_html(const Listing& listing) {
  std::string html = "<thead><tr>";
  for (std::size_t i = 0; i < column_keys.size(); ++i) {
    const std::string_view key = column_keys.at(i);
    const bool chosen = key == listing.sort;
    html += key == "stream"
                ? fmt::format("<th>{}</th>", column_titles.at(i))
                : fmt::format(R"(<th{}><a data-sort="{}"{}>{}</a></th>)",
                              !chosen                              ? ""
                              : (key == "name") != listing.reverse ? R"( aria-sort="ascending")"
                                                                   : R"( aria-sort="descending")",
                              key, chosen && !listing.reverse ? R"( data-reverse="1")" : "",
                              column_titles.at(i));
  }
  return html + "</tr></thead>";
}

/// Keeps the HTML of the top `most_symbols_listed` symbols offered, ranked by value and then by
/// name.
class FirstSymbols {
 public:
  explicit FirstSymbols(bool reverse) : kept_(Order{reverse}) {}

  void offer(double value, Symbol symbol, const auto& make_html) {
    ++offered;
    const Rank rank{-value, symbol.name()};
    if (kept_.size() == most_symbols_listed && kept_.key_comp()(kept_.rbegin()->first, rank))
      return;
    kept_[rank] = make_html();
    if (kept_.size() > most_symbols_listed) kept_.erase(std::prev(kept_.end()));
  }
  [[nodiscard]] std::string html() const {
    return fmt::to_string(fmt::join(kept_ | std::views::values, ""));
  }

  std::uint64_t offered = 0;

 private:
  using Rank = std::pair<double, std::string_view>;
  struct Order {
    bool operator()(const Rank& one, const Rank& other) const {
      return reverse ? other < one : one < other;
    }
    bool reverse;
  };
  std::map<Rank, std::string, Order> kept_;
};

class Overview final : public Document {
 public:
  Overview(const ServiceStatus& status, Listing listing)
      : zone_(status.zone),
        clock_(status.clock),
        listing_(std::move(listing)),
        rows_(listing_.reverse) {
    if (std::ranges::count(column_keys, listing_.sort) == 0) listing_.sort = "state";
  }

  void add(const SymbolReport& view) override {
    if (view.series.empty() && view.horizons.empty()) return;
    const SymbolState state = state_of(view);
    ++symbols_;
    ++by_state_[state];
    if (state == SymbolState::alarm) add_alarms(view);
    const std::string& wanted = listing_.state;
    if (!wanted.empty() &&
        (wanted == "trouble" ? state > SymbolState::quiet : wanted != state_name(state)))
      return;
    if (name_matches(view.symbol, listing_.find))
      rows_.offer(sort_value(view, listing_.sort), view.symbol, [&] { return rows_html(view); });
  }

  std::string finish() override {
    const std::string in_alarm = counted(alarms_.offered, "symbol") + " in alarm";
    std::string states;
    for (const auto& [state, count] : by_state_)
      states += fmt::format(" {} {}", state_html(state), grouped(count));
    return fmt::format(
        R"(<div id="alarms">{}{}</div><div id="list"><p><b>{}</b>{}</p>)"
        R"(<div class="scroll"><table class="text2">{}{}</table></div><p class="soft">{}</p></div>)",
        alarms_.offered == 0
            ? R"(<p class="soft">No symbol is in alarm.</p>)"
            : fmt::format(R"(<p class="fault" data-trouble="{0}"><b>{0}</b></p>)", in_alarm),
        alarms_.html(), counted(symbols_, "symbol"), states, header_html(listing_), rows_.html(),
        footnote());
  }

 private:
  /// The latest alarms come first.
  void add_alarms(const SymbolReport& view) {
    const std::vector<Alarm> alarms = raised_alarms(view);
    const Alarm& latest = *std::ranges::max_element(alarms, {}, &Alarm::time);
    alarms_.offer(to_seconds(latest.time.time_since_epoch()), view.symbol, [&] {
      return fmt::format(R"(<p data-key="{}">{}: {}.</p>)", escaped(view.symbol.name()),
                         symbol_link(view.symbol), escaped(alarm_text(latest, zone_)));
    });
  }

  // The list of a large market is refreshed slowly, so it says how old it is.
  [[nodiscard]] std::string footnote() const {
    if (symbols_ == 0) return "Waiting for the first event.";
    if (rows_.offered == 0) return "No symbol matches.";
    return fmt::format(
        "{}{}", clock_ == Time{} ? "" : "As of " + clock_text(zone_, clock_) + ". ",
        rows_.offered > most_symbols_listed
            ? fmt::format("The first {} of {} are listed; search or sort for the others.",
                          most_symbols_listed, grouped(rows_.offered))
            : "");
  }

  detail::Zone zone_;
  Time clock_;
  Listing listing_;
  FirstSymbols rows_;
  FirstSymbols alarms_{false};
  std::map<SymbolState, std::uint64_t> by_state_;
  std::uint64_t symbols_ = 0;
};

}  // namespace

std::unique_ptr<Document> overview_panel(const ServiceStatus& status, Listing listing) {
  return std::make_unique<Overview>(status, std::move(listing));
}

}  // namespace durcast::cli
