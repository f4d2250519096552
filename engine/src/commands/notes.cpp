#include <algorithm>

#include <fmt/format.h>

#include <engine/commands/notes.hpp>
#include <engine/core/calendar.hpp>
#include <feeds/wording.hpp>

namespace durcast::detail {
namespace {

constexpr std::string_view not_converged =
    "did not converge; its estimates are the best that were found";
constexpr std::string_view not_stationary =
    "is not stationary: it can forecast, but not be simulated";

void note_closures(const EventCounts& counts, const Market& market, const FoundHours& found,
                   Notes& notes) {
  if (counts.closures == 0) return;
  const std::string zone = market.zone.empty() ? "UTC" : market.zone;
  std::string text =
      fmt::format("Found {}, which {} not counted as {}.", counted(counts.closures, "closure"),
                  counts.closures == 1 ? "was" : "were", counts.closures == 1 ? "a wait" : "waits");
  if (!found.daily.empty()) text += fmt::format(" The market is open {} {}.", found.daily, zone);
  if (!found.weekly.empty()) text += fmt::format(" It is closed {} {}.", found.weekly, zone);
  if (found.daily.empty() && found.weekly.empty()) {
    text +=
        fmt::format(" {} from {} to {}.", counts.closures == 1 ? "It lasted" : "The latest lasted",
                    to_string(found.close), to_string(found.open));
  }
  if (!found.regular.empty()) text += fmt::format(" Trading is thin outside {}.", found.regular);
  notes.info(wrapped(text, ""));
}

}  // namespace

void note_events(const EventCounts& counts, const Market& market, const FoundHours& found,
                 Notes& notes) {
  notes.info(fmt::format("Read {} ({}, {}{}), used {}, and made {}.",
                         counted(counts.read(), "event"), counted(counts.trades, "trade"),
                         counted(counts.quotes, "quote"),
                         counts.gaps > 0 ? ", " + counted(counts.gaps, "gap") : "",
                         grouped(counts.used()), counted(counts.spells, "spell")));
  for (std::size_t reason = 0; reason < skip_reason_count; ++reason) {
    if (counts.skipped[reason] == 0) continue;
    notes.info(fmt::format("  Skipped {}: {}", grouped(counts.skipped[reason]),
                           to_string(static_cast<SkipReason>(reason))));
  }
  if (counts.bad_prints > 0) {
    notes.info(fmt::format("  Kept {} out of prices; `keep_bad_prints` lets them in",
                           counted(counts.bad_prints, "bad print")));
  }
  if (counts.beyond_calendar > 0 && !market.calendar.empty())
    notes.warn(beyond_calendar_text(market));
  note_closures(counts, market, found, notes);
}

void warn_of_calendar_zone(const EventCounts& counts, const Market& market, Notes& notes) {
  const std::uint64_t outside = counts.skipped_for(SkipReason::outside_session);
  if (market.calendar.empty() || market.zone != "UTC" || outside <= counts.read() / 10) return;
  notes.warn(fmt::format(
      "{}% of the events lie outside the calendar's hours. If their stamps are local times, give "
      "their zone, as in `zone=America/New_York`; `zone=UTC` says that they are not",
      100 * outside / counts.read()));
}

// Many files may share a trouble, so notes that differ only in the name before the colon are
// joined.
void note_reading(const Feed& feed, Notes& notes) {
  constexpr std::size_t most_told = 8;
  const auto trouble_of = [](const Note& note) {
    const std::size_t colon = note.text.find(": ");
    return std::string_view(note.text).substr(colon == std::string::npos ? 0 : colon);
  };
  std::vector<Note> all = feed.notes();
  if (all.size() <= most_told) {
    for (Note& note : all) notes.add(std::move(note));
    return;
  }
  std::ranges::stable_sort(all, std::greater{}, &Note::severity);
  std::vector<std::string_view> told;
  std::uint64_t untold = 0;
  for (const Note& note : all) {
    const std::string_view trouble = trouble_of(note);
    if (std::ranges::count(told, trouble) > 0) continue;
    if (told.size() == most_told) {
      ++untold;
      continue;
    }
    told.push_back(trouble);
    const auto others = std::ranges::count(all, trouble, trouble_of) - 1;
    notes.add(
        {note.severity, note.text + (others == 0 ? ""
                                                 : fmt::format(" (and so in at least {})",
                                                               counted(others, "other input")))});
  }
  if (untold > 0)
    notes.info(
        fmt::format("The reading made {}, which `inspect()` lists.", counted(untold, "more note")));
}

void note_trade_prices(Notes& notes) {
  notes.info("Price streams follow trade prices, not mid quotes.");
}

void check_selected_symbols(const Selection& selection, const std::vector<Symbol>& seen,
                            Notes& notes) {
  std::vector<std::string> absent = selection.symbols;
  for (const Symbol symbol : seen) std::erase(absent, symbol.name());
  if (absent.empty()) return;
  const std::string message = "`symbols`: the input has no events for " + symbol_list(absent);
  if (seen.empty()) throw std::runtime_error(message);
  notes.warn(message);
}

std::optional<std::string> caution_of_mean(const Fit& fit) {
  constexpr double tolerated_factor = 1.5;
  const double ratio = fit.mean_ratio.value_or(1);
  if (ratio <= tolerated_factor && ratio >= 1 / tolerated_factor) return {};
  return fmt::format(
      "{} forecasts means that are {:.3g} times the training durations, so do not rely on its mean "
      "or volatility",
      fit.spec.name, ratio);
}

std::vector<std::string> cautions(const Fit& fit) {
  std::vector<std::string> texts;
  if (!fit.converged) texts.push_back(fmt::format("{} {}", fit.spec.name, not_converged));
  if (!fit.stationary) texts.push_back(fmt::format("{} {}", fit.spec.name, not_stationary));
  if (auto caution = caution_of_mean(fit)) texts.push_back(std::move(*caution));
  return texts;
}

void SeriesWarnings::add(const std::string& summary, const std::string& series,
                         std::string warning) {
  auto trouble = std::ranges::find(troubles_, summary, &Trouble::summary);
  if (trouble == troubles_.end()) trouble = troubles_.insert(trouble, {summary});
  if (trouble->series.empty() || trouble->series.back() != series)
    trouble->series.push_back(series);
  trouble->warnings.push_back(std::move(warning));
}

std::string SeriesWarnings::add_failure(const std::string& series, const FitFailure& failure,
                                        std::string_view outcome) {
  std::string warning =
      fmt::format("{}{}{} was not {}: {}", series, failure.model.empty() ? "" : ", ", failure.model,
                  outcome, failure.reason);
  add(fmt::format("could not be {}", outcome), series, warning);
  return warning;
}

void SeriesWarnings::add_cautions(const std::string& series, const Fit& fit) {
  const std::string& model = fit.spec.name;
  if (!fit.converged)
    add("have a fit that did not converge", series,
        fmt::format("{}, {} {}", series, model, not_converged));
  if (!fit.stationary)
    add("have a fit that is not stationary", series,
        fmt::format("{}, {} {}", series, model, not_stationary));
  if (const auto caution = caution_of_mean(fit))
    add("have a fit whose means are far off", series, fmt::format("{}, {}", series, *caution));
}

void SeriesWarnings::tell(Notes& notes) const {
  constexpr std::size_t most_told_apart = 2;
  for (const auto& [summary, series, warnings] : troubles_) {
    if (series.size() > most_told_apart) {
      notes.warn(fmt::format("{} series {}: {}. The first: {}", grouped(series.size()), summary,
                             symbol_list(series), warnings.front()));
      continue;
    }
    for (const std::string& warning : warnings) notes.warn(warning);
  }
}

}  // namespace durcast::detail
