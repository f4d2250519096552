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
    Sums& sums = sums_[stream];
    if (sums.day != period_.trading_day) sums = {period_.trading_day};
    sums = {sums.day, sums.seconds + cuts.seconds[0], sums.spells + 1, event.time};
  }
}

double OpeningWindow::mean(std::size_t stream, Time time) const {
  const Sums& sums = sums_[stream];
  const bool today = sums.latest <= time && time - sums.latest < std::chrono::hours{12};
  return today && sums.spells > 0 ? sums.seconds / sums.spells : 0;
}

void OpeningWindow::transfer(StateArchive& archive) {
  archive(gate_, thinner_.signer, thinner_.prints);
  KeyedParts<std::string> parts(archive);
  parts.transfer("checks", true,
                 [&](StateArchive& part) { thinner_.transfer_checks(gate_, part); });
  for (std::size_t stream = 0; stream < sums_.size(); ++stream) {
    parts.transfer(thinner_.cutters[stream].stream().name(), true, [&](StateArchive& part) {
      Sums& sums = sums_[stream];
      part(thinner_.cutters[stream], sums.day, sums.seconds, sums.spells, sums.latest);
      part.require(is_plausible(sums.latest));
    });
  }
}

}  // namespace durcast::detail
