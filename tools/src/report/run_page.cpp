#include <algorithm>
#include <limits>
#include <set>

#include <fmt/format.h>

#include "flags.hpp"
#include "report/figures.hpp"
#include "report/pages.hpp"
#include "report/time_axis.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

using Step = Trace::Step;
using StepValue = std::function<double(const Step&)>;

/// Draws one symbol's traces, all on the axis of the whole run.
class TraceCharts {
 public:
  TraceCharts(const TimeAxis& axis, TimeSpan run, Incidents incidents)
      : axis_(&axis), run_(run), incidents_(std::move(incidents)) {}

  /// `unit` multiplies the trace's values, and none is drawn below `least`.
  [[nodiscard]] std::string band_figure(const Trace& trace, std::string title, Scale scale,
                                        double unit, double least, std::string_view caption) const {
    const auto part = [=](float Trace::Example::* value) -> StepValue {
      return [=](const Step& step) {
        return std::isnan(step.example.outcome) ? NAN : std::max(unit * step.example.*value, least);
      };
    };
    return chart(std::move(title), std::move(scale))
        .band(staircase(trace, part(&Trace::Example::low)),
              staircase(trace, part(&Trace::Example::high)), "fan")
        .line(staircase(trace, part(&Trace::Example::median)))
        .dots(middles(trace, part(&Trace::Example::outcome)))
        .figure(caption);
  }

  [[nodiscard]] std::string mean_figures(Trace trace) const {
    // A mean of fewer spells is mostly noise.
    constexpr double spells_to_a_step = 100;
    constexpr std::size_t fewest_steps = 20;
    constexpr std::size_t most_steps = 150;
    double spells = 0;
    for (const Step& step : trace.steps()) spells += step.count;
    const auto wanted =
        std::clamp(static_cast<std::size_t>(spells / spells_to_a_step), fewest_steps, most_steps);
    while (trace.steps().size() > wanted) trace.coarsen();
    const auto mean = [](double Step::* sum, double unit) -> StepValue {
      return
          [=](const Step& step) { return step.count >= 5 ? unit * step.*sum / step.count : NAN; };
    };
    const Points waits = middles(trace, mean(&Step::outcomes, 1));
    if (std::ranges::all_of(waits, [](Point point) { return std::isnan(point.y); })) return {};
    return chart("Mean wait against its forecast", {"seconds", Scale::Kind::log})
               .line(staircase(trace, mean(&Step::means, 1)))
               .dots(waits)
               .figure(
                   "Over all the spells of each stretch: the line is the mean of their forecasts, "
                   "and the dot that of their waits.") +
           chart("Waits within their 90% range", {"share of spells (%)"})
               .line({{0, 90}, {axis_->x(run_.until), 90}}, "guide")
               .dots(middles(trace, mean(&Step::within_range, 100)))
               .figure("Calibrated forecasts scatter about the dashed line.");
  }

 private:
  [[nodiscard]] Chart chart(std::string title, Scale y) const {
    Chart made(std::move(title), axis_->scale(), std::move(y), true);
    axis_->mark(made, incidents_);
    return made;
  }
  [[nodiscard]] double x_at(const Trace& trace, std::int64_t step) const {
    return axis_->x(std::clamp(trace.begin_of(step), run_.from, run_.until));
  }

  /// A line that is flat over each step. A thin series has few steps, so short holes between them
  /// are bridged.
  [[nodiscard]] Points staircase(const Trace& trace, const StepValue& value) const {
    const Duration longest_bridge =
        std::min<Duration>((run_.until - run_.from) / 20, std::chrono::hours{1});
    const std::span<const Step> steps = trace.steps();
    Points points;
    for (std::size_t i = 0; i < steps.size(); ++i) {
      const std::int64_t end = steps[i].number + 1;
      const std::int64_t next = i + 1 < steps.size() ? steps[i + 1].number : end;
      const bool bridged =
          (next - end) * trace.step_length() <= longest_bridge &&
          (next == end || !incidents_.has_outage_in({trace.begin_of(end), trace.begin_of(next)}));
      points.push_back({x_at(trace, steps[i].number), value(steps[i])});
      points.push_back({x_at(trace, bridged ? next : end), value(steps[i])});
      if (!bridged) points.push_back(line_break);
    }
    return points;
  }
  [[nodiscard]] Points middles(const Trace& trace, const StepValue& value) const {
    Points points;
    for (const Step& step : trace.steps())
      points.push_back(
          {(x_at(trace, step.number) + x_at(trace, step.number + 1)) / 2, value(step)});
    return points;
  }

  const TimeAxis* axis_;
  TimeSpan run_;
  Incidents incidents_;
};

std::string returns_figures(const RunRecord& run, const TraceCharts& charts, Symbol symbol) {
  std::string figures;
  for (const Duration horizon : run.engine.options().horizons) {
    const Trace* const returns = run.trace.returns_of(symbol, horizon);
    if (returns == nullptr) continue;
    figures += charts.band_figure(
        *returns, fmt::format("The return over {} within its band", horizon_text(horizon)),
        {"basis points"}, 1e4, std::numeric_limits<double>::lowest(),
        "The band is each forecast's 90% range, and the dot is the return that followed.");
  }
  return figures;
}

std::string finding_html(const RunRecord& run, const TimeAxis& axis, const SeriesFinding& one,
                         bool with_horizons) {
  const Trace* const waits = run.trace.waits_of(one.series);
  if (waits == nullptr) return {};
  const TraceCharts charts(axis, run.trace.span(), run.trace.incidents_of(one.series.symbol));
  return paragraph("verdict", verdict(one.report ? *one.report : DiagnosticsReport{})) +
         (one.on_clock.seconds > 0
              ? paragraph(one.on_clock.is_off() ? "caution" : "verdict", one.on_clock.verdict())
              : "") +
         figure_grid(
             charts.band_figure(
                 *waits, "Forecasts against what happened", {"wait (s)", Scale::Kind::log}, 1,
                 to_seconds(one.resolution),
                 "For the first spell of each stretch: the forecast's median and 90% range, and as "
                 "a dot the wait that came. Red marks an alarm, and amber a gap.") +
             charts.mean_figures(*waits) +
             (with_horizons ? returns_figures(run, charts, one.series.symbol) : "") +
             (one.report ? pit_figure(*one.report) + dependence_figures(*one.report) : ""));
}

std::string run_answer(const RunRecord& run) {
  constexpr std::size_t most_pools = 4;
  const RunFindings& found = run.findings;
  std::string html = found.series.size() == 1 ? "" : paragraph("", found.tally_text());
  for (const SeriesPool& pool :
       std::span(found.pools).first(std::min(found.pools.size(), most_pools)))
    html += paragraph("", fmt::format("{}: {}", pool.full_title(), verdict(pool.report)));
  if (found.series.size() == 1 && found.pools.empty()) html += paragraph("", verdict({}));
  return html + paragraph("", fmt::format("{} and {} were raised, and there {} {}.",
                                          counted(run.alarms.silences.count, "silence alarm"),
                                          counted(run.alarms.changes.count, "change alarm"),
                                          run.engine.counts().gaps == 1 ? "was" : "were",
                                          counted(run.engine.counts().gaps, "gap")));
}

std::string pools_html(const RunFindings& found) {
  std::string html;
  for (const SeriesPool& pool : found.pools) {
    if (pool.members < 2) continue;
    html += fmt::format("<h3>{}</h3>", escaped(pool.full_title())) +
            paragraph("verdict", verdict(pool.report)) +
            figure_grid(pit_figure(pool.report) + dependence_figures(pool.report));
  }
  return html;
}

std::string horizon_pools_html(const RunFindings& found) {
  std::string html;
  for (const HorizonPool& pool : found.horizons) {
    const std::vector<std::string> sentences = sentences_on(pool);
    for (const std::string& sentence : sentences)
      html += paragraph(&sentence == sentences.data() ? "verdict" : "soft", in_flags(sentence));
  }
  return html;
}

std::string alarms_html(const AlarmLog& log, const detail::Zone& zone) {
  std::string html;
  for (const auto& [kind, noun, subject] :
       {std::tuple{&log.silences, "silence alarm", "what was silent"},
        {&log.changes, "change alarm", "what changed"}}) {
    Table table = {{"raised", subject}};
    for (const auto& [time, text] : kind->first) table.push_back({clock_text(zone, time), text});
    html += table_html(
        table, 2,
        (kind->count > kind->first.size() ? fmt::format("The first {} of ", kind->first.size())
                                          : "") +
            counted(kind->count, noun) + ", by the clock in " + zone.name());
  }
  return html;
}

}  // namespace

std::string run_page(const RunRecord& run) {
  constexpr std::size_t room = 2'500'000;
  constexpr std::size_t worst_first = 10;
  const RunFindings& found = run.findings;
  const detail::Zone zone(run.engine.market().zone);
  const EventCounts& counts = run.engine.counts();
  Page page("run", "Were the forecasts right?");
  page.set_answer(run_answer(run),
                  fmt::format("{} {} made {}.", source_text(run.inputs, run.engine.market()),
                              counted(counts.used(), "event"), counted(counts.spells, "spell")));
  page.add_section("All symbols together", pools_html(found));

  std::vector<const SeriesFinding*> rows = found.worst();
  rows.resize(std::min(rows.size(), worst_first));
  for (const std::set listed(rows.begin(), rows.end()); const SeriesFinding& one : found.series) {
    if (!listed.contains(&one)) rows.push_back(&one);
  }
  const auto [from, until] = run.trace.span();
  const TimeAxis axis(zone, from <= until ? from : Time{}, from <= until ? until : Time{});
  std::set<std::uint32_t> drawn;
  page.add_series(
      "All series", series_table(rows), 2,
      fmt::format("The worst come first, and then the busiest. Misplaced is the share of the PITs "
                  "that would have to move to make their histogram flat. {} {}",
                  found.thin_text(), pit_legend),
      [&](std::size_t row) {
        return finding_html(run, axis, *rows[row],
                            drawn.insert(rows[row]->series.symbol.index()).second);
      },
      room);
  page.add_section("Horizons", horizon_pools_html(found));
  page.add_section("Alarms", alarms_html(run.alarms, zone));
  return page.finish();
}

}  // namespace durcast::cli
