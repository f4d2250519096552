#include "core/thinning/symbol_thinner.hpp"

#include <feeds/text.hpp>
#include <models/instruction_set.hpp>

#include "core/thinning/opening_window.hpp"
#include "core/volatility/horizon_schedule.hpp"

namespace durcast::detail {
namespace {

/// Calls visit(stream, its cuts, cut) for each cut of the latest run, in all streams or only in
/// price streams.
template <bool PricesOnly = false, class Visit>
void for_fresh_cuts(const std::vector<Cutter>& cutters, ThinningRoom& room, const Visit& visit) {
  for (std::size_t stream = 0; stream < cutters.size(); ++stream) {
    if (PricesOnly && cutters[stream].stream().kind != StreamKind::price) continue;
    Cuts& cuts = room.cuts[stream];
    for (std::size_t cut = cuts.fresh; cut < cuts.count; ++cut) visit(stream, cuts, cut);
  }
}

/// Sets `wanted` for each of the run's ticks at which `for_fresh_cuts` finds a cut.
template <bool PricesOnly = false>
void find_wanted(const std::vector<Cutter>& cutters, ThinningRoom& room) {
  std::fill_n(room.run.wanted.begin(), room.run.count, false);
  for_fresh_cuts<PricesOnly>(cutters, room,
                             [&](std::size_t /*stream*/, Cuts& cuts, std::size_t cut) {
                               room.run.wanted[cuts.places[cut]] = true;
                             });
}

}  // namespace

SymbolThinner::SymbolThinner(bool keep_bad_prints) : keep_bad_prints_(keep_bad_prints) {}
SymbolThinner::~SymbolThinner() = default;

void SymbolThinner::set_up(std::vector<Cutter> streams, const Calendar* window_hours) {
  cutters = std::move(streams);
  signs_trades_ = std::ranges::any_of(cutters, &Cutter::needs_sides);
  cuts_trade_prices_ = std::ranges::any_of(cutters, [](const Cutter& cutter) {
    return cutter.stream().kind == StreamKind::price && cutter.followed() == EventKind::trade;
  });
  activity = std::ranges::any_of(cutters, &Cutter::needs_covariates)
                 ? std::make_unique<RecentTrading>()
                 : nullptr;
  named_covariates = nullptr;
  if (std::ranges::any_of(cutters,
                          [](const Cutter& one) { return !one.covariate_names().empty(); })) {
    named_covariates = std::make_unique<NamedCovariates>();
    for (const Cutter& cutter : cutters) named_covariates->add_stream(cutter.covariate_names());
  }
  window = window_hours != nullptr
               ? std::make_unique<OpeningWindow>(*window_hours, cutters, keep_bad_prints_)
               : nullptr;
}

void SymbolThinner::cut(ThinningRoom& room, std::uint64_t& bad_prints) {
  with_best_instructions([&] {
    Run& run = room.run;
    run.sort_by_kind();
    const std::span times = std::span(run.times).first(run.count);
    run.first_fraction =
        fractional_stamps ? 0 : std::ranges::find_if(times, has_fraction) - times.begin();
    fractional_stamps = run.first_fraction < run.count;
    for (std::size_t place = 0; signs_trades_ && place < run.count; ++place)
      run.sides[place] = signer.see(*run.events[place], run.period.session);
    judge_prints(run, bad_prints);

    for (std::size_t stream = 0; stream < cutters.size(); ++stream)
      cutters[stream].cut(run, room.cuts[stream]);

    if (activity) fill_recent_trading(room);
    if (named_covariates) fill_named_covariates(room);
    if (clock) update_symbol_clock(room);
    if (window) {
      for_fresh_cuts(cutters, room, [this](std::size_t stream, Cuts& cuts, std::size_t cut) {
        SpellStart& start = cuts.starts[cut];
        if (cuts.opened[cut]) start.opening_mean = window->mean(stream, start.time);
      });
    }
    for (std::size_t stream = 0; stream < cutters.size(); ++stream)
      cutters[stream].keep_start(room.cuts[stream]);
  });
}

// Judges only the trade prices that are used. The SymbolClock uses them until a session has a
// quote.
void SymbolThinner::judge_prints(Run& run, std::uint64_t& bad_prints) {
  std::fill_n(run.verdicts.begin(), run.count, PrintFilter::Verdict::good);
  if (keep_bad_prints_ || (!cuts_trade_prices_ && !clock_needs_prices)) return;
  const std::int64_t session = clock ? clock->session() : run.period.session;
  bool quoted = clock && clock->follows_quotes();
  for (std::size_t place = 0; place < run.count; ++place) {
    const Event& event = *run.events[place];
    if (event.kind == EventKind::trade && event.price != Price::unknown() &&
        (cuts_trade_prices_ || !quoted))
      run.verdicts[place] = prints.judge(event, bad_prints);
    if (place == 0 && run.period.session > session) quoted = false;
    quoted = quoted || (event.kind == EventKind::quote && run.period.session >= session);
    if (quoted && !cuts_trade_prices_) return;
  }
}

void SymbolThinner::fill_recent_trading(ThinningRoom& room) const {
  Run& run = room.run;
  find_wanted(cutters, room);
  for (std::size_t place = 0; place < run.count; ++place) {
    const Event& event = *run.events[place];
    if (event.kind == EventKind::trade) activity->see(event, run.sides[place], run.period.session);
    if (run.wanted[place]) run.covariates[place] = activity->at(event.time, run.period.session);
  }
  for_fresh_cuts(cutters, room, [&run](std::size_t /*stream*/, Cuts& cuts, std::size_t cut) {
    cuts.starts[cut].covariates = run.covariates[cuts.places[cut]];
  });
}

// A covariate event ends a run, so only the spread can change within a run.
void SymbolThinner::fill_named_covariates(ThinningRoom& room) const {
  const Run& run = room.run;
  for (std::size_t place = 0; place < run.count; ++place) {
    if (run.kinds[place] == EventKind::quote) named_covariates->update_spread(*run.events[place]);
    for_fresh_cuts(cutters, room, [&](std::size_t stream, Cuts& cuts, std::size_t cut) {
      if (cuts.places[cut] == place) named_covariates->fill(stream, cuts.starts[cut].covariates);
    });
  }
}

void SymbolThinner::update_symbol_clock(ThinningRoom& room) const {
  Run& run = room.run;
  SymbolClock& own = *clock;
  find_wanted<true>(cutters, room);
  for (std::size_t place = 0; place < run.count; ++place) {
    const PrintFilter::Verdict verdict = run.verdicts[place];
    if (verdict == PrintFilter::Verdict::corrects_first && !own.follows_quotes()) own.interrupt();
    if (own.see(*run.events[place], run.period, verdict == PrintFilter::Verdict::suspect))
      start_horizon_rows(own, *run.hours);
    if (run.wanted[place]) run.readings[place] = own.reading();
  }
  for_fresh_cuts<true>(cutters, room, [&run](std::size_t /*stream*/, Cuts& cuts, std::size_t cut) {
    cuts.readings[cut] = run.readings[cuts.places[cut]];
  });
}

std::optional<Event> SymbolThinner::take(Action action, const Event& event, ThinningRoom& room) {
  if (action == Action::covariate) {
    if (named_covariates) named_covariates->update_value(event);
    return {};
  }
  if (action == Action::window) {
    window->push(event, room);
    return {};
  }
  if (action == Action::reopened) return Event::gap(event.symbol, event.time, GapCause::closed);
  const bool was_open =
      (clock && clock->priced()) || std::ranges::any_of(cutters, &Cutter::is_open);
  interrupt();
  // Trading resumes at a new level after a halt or a roll, so the first prices are not bad prints.
  if (action == Action::gap && event.cause == GapCause::halt) prints = {};
  if (action == Action::gap) return event;
  if (action == Action::rewound) {
    for (Cutter& cutter : cutters) cutter.rewind();
    if (clock) clock->rewind();
    if (activity) *activity = {};
    prints = {};
  }
  if (!was_open) return {};
  return Event::gap(event.symbol, event.time, GapCause::lost_sequence);
}

void SymbolThinner::interrupt() {
  for (Cutter& cutter : cutters) cutter.interrupt();
  signer = {};
  if (clock) clock->interrupt();
}

}  // namespace durcast::detail
