#include "core/thinning/opening_window.hpp"

namespace durcast::detail {

std::unique_ptr<Calendar> opening_window_of(const Market& market) {
  if (market.opening_window.empty()) return nullptr;
  check_opening_window(market);
  return std::make_unique<Calendar>(Market{market.zone, market.opening_window});
}

OpeningWindow::OpeningWindow(const Calendar& hours, const std::vector<Cutter>& streams,
                             bool keep_bad_prints)
    : hours_(&hours), thinner_(keep_bad_prints), sums_(streams.size()) {
  std::vector<Cutter> cutters;
  cutters.reserve(streams.size());
  for (const Cutter& cutter : streams) cutters.emplace_back(cutter.stream(), false, false);
  thinner_.set_up(std::move(cutters), nullptr);
}

void OpeningWindow::push(const Event& event, ThinningRoom& room) {
  const auto take = [&](Action action) { thinner_.take(action, event, room); };
  if (event.kind == EventKind::gap) {
    gate_.see_gap(event);
    take(Action::gap);
    return;
  }
  if (!period_.contains(event.time)) period_ = hours_->period_at(event.time);
  EventCounts unreported;
  if (!gate_.admit(event, period_, unreported, take) || period_.closed) return;
  period_.session = period_.scheduled_session;
  room.run.period = period_;
  room.run.put(0, event);
  room.run.count = 1;
  for (Cuts& cuts : room.cuts) cuts.count = 0;
  thinner_.cut(room, unreported.bad_prints);
  for (std::size_t stream = 0; stream < sums_.size(); ++stream) {
    Cuts& cuts = room.cuts[stream];
    if (std::exchange(cuts.count, 0) == 0 || cuts.opened[0]) continue;
    const Spell spell = cuts.spell(0);
    Sums& sums = sums_[stream];
    if (sums.day != spell.start.trading_day) sums = {spell.start.trading_day};
    sums = {sums.day, sums.seconds + spell.seconds, sums.spells + 1, spell.end};
  }
}

double OpeningWindow::mean(std::size_t stream, Time time) const {
  const Sums& sums = sums_[stream];
  const bool today = sums.latest <= time && time - sums.latest < std::chrono::hours{12};
  return today && sums.spells > 0 ? sums.seconds / sums.spells : 0;
}

void OpeningWindow::transfer_stream(std::size_t stream, StateArchive& archive) {
  Sums& sums = sums_[stream];
  archive(thinner_.cutters[stream], sums.day, sums.seconds, sums.spells, sums.latest);
  archive.require(is_plausible(sums.latest));
}

void OpeningWindow::save(StateArchive& archive) {
  archive(gate_, thinner_.signer, thinner_.prints);
  save_values(archive, std::string(checks_key));
  save_part(archive, [&](StateArchive& part) { thinner_.transfer_checks(gate_, part); });
  for (std::size_t stream = 0; stream < sums_.size(); ++stream) {
    save_values(archive, thinner_.cutters[stream].stream().name());
    save_part(archive, [&](StateArchive& part) { transfer_stream(stream, part); });
  }
}

void OpeningWindow::load(StateArchive& archive) {
  archive(gate_, thinner_.signer, thinner_.prints);
  while (!archive.exhausted()) {
    const auto key = load_value<std::string>(archive);
    const std::size_t stream =
        std::ranges::find(thinner_.cutters, key,
                          [](const Cutter& cutter) { return cutter.stream().name(); }) -
        thinner_.cutters.begin();
    load_part(archive, key == checks_key || stream < sums_.size(), [&](StateArchive& part) {
      key == checks_key ? thinner_.transfer_checks(gate_, part) : transfer_stream(stream, part);
    });
  }
}

}  // namespace durcast::detail
