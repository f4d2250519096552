#include "service/earlier_reading.hpp"

#include <feeds/slot.hpp>
#include <models/random.hpp>

namespace durcast::detail {
namespace {

bool is_set(const std::vector<bool>& flags, Symbol symbol) {
  return symbol.index() < flags.size() && flags[symbol.index()];
}

}  // namespace

Reach::Reach(const Selection& selection, const std::string& zone) {
  for (const std::string& name : selection.symbols) {
    key_ = random_key(key_, name);
    slot(selected_, Symbol(name).index()) = true;
  }
  if (selection.to.empty()) return;
  key_ = random_key(key_ + 1, selection.to);
  calendar_.emplace(Market{zone}, Selection{.to = selection.to});
}

// A feed is known again by its first event, whatever its file is called by then.
std::uint64_t Reach::origin_of(const Event& first) const {
  std::uint64_t key = random_key(key_, first.symbol.name());
  for (const std::int64_t value :
       {first.time.time_since_epoch().count(), first.price.billionths, first.bid.billionths,
        static_cast<std::int64_t>(first.size.billionths)}) {
    key = random_bits(key, static_cast<std::uint64_t>(value));
  }
  return key | 1;
}

bool Reach::is_past_end(Time time) {
  if (!calendar_) return false;
  if (!period_.contains(time)) period_ = calendar_->period_at(time);
  return period_.closed == SkipReason::not_selected;
}

bool Reach::selects(Symbol symbol) const { return selected_.empty() || is_set(selected_, symbol); }

void note_selection(std::vector<Selection>& selections, const Selection& selection) {
  if (std::ranges::none_of(selections, [&selection](const Selection& known) {
        return known.symbols == selection.symbols && known.to == selection.to;
      }))
    selections.push_back({.symbols = selection.symbols, .to = selection.to});
}

EarlierReading::EarlierReading(const ResumePoint& resume, const std::vector<Selection>& selections,
                               const std::string& zone, const Event& first)
    : latest_(resume.latest) {
  for (const Selection& selection : selections) {
    Reach reach(selection, zone);
    if (const auto end = resume.positions.of(reach.origin_of(first)))
      passes_.push_back({std::move(reach), *end});
  }
  std::ranges::sort(passes_, std::greater{}, &Pass::end);
  for (const Symbol symbol : resume.seen) slot(seen_, symbol.index()) = true;
}

bool EarlierReading::covers(std::uint64_t place, const Event& event, const Reach& reach) {
  return std::ranges::any_of(passes_, [&](Pass& pass) {
    return place < pass.end && !pass.reach.is_past_end(event.time) &&
           (pass.reach.selects(event.symbol) || !reach.selects(event.symbol));
  });
}

bool EarlierReading::could_have_read(const Event& event) const {
  return event.time <= latest_ && is_set(seen_, event.symbol);
}

}  // namespace durcast::detail
