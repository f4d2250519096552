#include <algorithm>

#include <fmt/format.h>

#include <engine/commands/notes.hpp>

#include "report/chart.hpp"
#include "report/figures.hpp"
#include "report/fit_text.hpp"
#include "report/pages.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

std::size_t lowest_bic(const StreamFit& stream) {
  const std::vector<Fit>& fits = stream.models.fits;
  return std::ranges::min_element(fits, {}, &Fit::bic) - fits.begin();
}

std::string fit_answer(const StreamFit& stream) {
  const std::size_t best = lowest_bic(stream);
  const std::vector<Fit>& fits = stream.models.fits;
  return fmt::format("{} {}. {}", fits[best].spec.name,
                     fits.size() == 1 ? "was fitted to " + counted(fits[best].n, "spell")
                                      : fmt::format("has the lowest BIC of {} models", fits.size()),
                     verdict(stream.checks[best].report));
}

std::string fits_answer(std::span<const StreamFit* const> streams) {
  if (streams.empty()) return "No model could be fitted.";
  if (streams.size() == 1) return fit_answer(*streams[0]);
  std::vector<std::string> winners;
  std::size_t calibrated = 0;
  for (const StreamFit* stream : streams) {
    const std::size_t best = lowest_bic(*stream);
    winners.push_back(stream->models.fits[best].spec.name);
    if (is_calibrated(stream->checks[best].report).value_or(false)) ++calibrated;
  }
  const auto [winner, wins] = commonest_of(winners);
  return fmt::format(
      "{} series were fitted, and {} has the lowest BIC on {}. In sample, the best model is "
      "calibrated on {}.",
      grouped(streams.size()), winner, grouped(wins), grouped(calibrated));
}

std::string empirical_hazard_figure(std::span<const HazardBin> bins) {
  Points observed;
  Points expected;
  for (const HazardBin& bin : bins) {
    const double middle = bin.from > 0 ? std::sqrt(bin.from * bin.until) : bin.until / 2;
    observed.push_back({middle, bin.observed});
    expected.push_back({middle, bin.expected});
  }
  return Chart("Hazard against the empirical one", {"time waited (s)", Scale::Kind::log},
               {"events per second", Scale::Kind::log})
      .line(expected)
      .dots(observed)
      .figure(
          "Dots are the rate at which spells of this age ended, and the line is the rate that the "
          "model gave those same spells.");
}

std::string fit_html(const StreamFit& stream, std::size_t place) {
  const Fit& fit = stream.models.fits[place];
  const FitChecks& checks = stream.checks[place];
  std::vector<double> pits;
  for (const FittedSpell& spell : stream.fitted_spells(place)) pits.push_back(spell.pit);
  std::string html =
      fmt::format("<h3>{}</h3>\n", escaped(fit.spec.name)) +
      paragraph("verdict", fmt::format("Log-likelihood {:.3f}, AIC {:.2f}, BIC {:.2f}. {}",
                                       fit.loglik, fit.aic(), fit.bic(), verdict(checks.report)));
  for (const std::string& caution : detail::cautions(fit))
    html += paragraph("caution", caution + '.');
  return html + R"(<div class="tables">)" +
         table_html(estimate_table(fit), 1, "Estimates, with robust errors") +
         table_html(check_table(checks), 1, "Checks of the residuals") + "</div>" +
         figure_grid(ModelProbe(stream.series.spells, stream.models, fit).news_impact_figure() +
                     empirical_hazard_figure(stream.hazards(place)) + pit_figure(checks.report) +
                     qq_figure(std::move(pits)) + dependence_figures(checks.report));
}

std::string stream_fits_html(const StreamFit& stream) {
  std::string html = paragraph("soft", sample_text(stream.models) + '.');
  for (const ModelChoice& choice : stream.orders) html += table_html(candidate_table(choice), 2);
  for (const auto& [model, reason] : stream.failures)
    html += paragraph("caution", fmt::format("{} was not fitted: {}.", model, reason));
  html += figure_grid(daily_curve_figure(stream.models.seasonal, stream.series.spells));
  for (std::size_t place = 0; place < stream.checks.size(); ++place)
    html += fit_html(stream, place);
  return html;
}

}  // namespace

std::string fit_page(const FitResult& result) {
  constexpr std::size_t room = 2'500'000;
  std::vector<const StreamFit*> fitted;
  std::vector<std::string> unfitted;
  for (const StreamFit& stream : result.streams) {
    stream.models.fits.empty() ? unfitted.push_back(title_of(stream.series))
                               : fitted.push_back(&stream);
  }
  std::ranges::stable_sort(fitted, std::greater{},
                           [](const StreamFit* stream) { return stream->series.spells.size(); });
  Table table = {{"series", "calibrated", "model", "spells", "mean ratio", "BIC"}};
  for (const StreamFit* stream : fitted) {
    const std::size_t best = lowest_bic(*stream);
    const Fit& fit = stream->models.fits[best];
    table.push_back({title_of(stream->series),
                     calibrated_cell(is_calibrated(stream->checks[best].report)), fit.spec.name,
                     grouped(fit.n), fit.mean_ratio ? fmt::format("{:.2f}", *fit.mean_ratio) : "-",
                     fmt::format("{:.1f}", fit.bic())});
  }
  Page page("fit", "How well do the models fit?");
  page.set_answer(
      paragraph("", fits_answer(fitted)) +
          paragraph("caution",
                    unfitted.empty() ? "" : "Could not be fitted: " + symbol_list(unfitted) + '.'),
      source_text(result) + " Every figure is in sample; a backtest judges forecasts.");
  page.add_series(
      "All series", std::move(table), 3,
      fmt::format("Each row has the model with the lowest BIC. The mean ratio is the sum of its "
                  "forecast means over that of the waits. {}",
                  pit_legend),
      [&](std::size_t row) { return stream_fits_html(*fitted[row]); }, room);
  return page.finish();
}

}  // namespace durcast::cli
