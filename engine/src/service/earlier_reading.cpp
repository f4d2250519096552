#include "service/earlier_reading.hpp"

#include <feeds/slot.hpp>
#include <models/random.hpp>

namespace durcast::detail {
namespace {

bool is_set(const std::vector<bool>& flags, Symbol symbol) {
  return symbol.index() < flags.size() && flags[symbol.index()];
}

}  // namespace

SelectionScope::SelectionScope(const Selection& selection, const std::string& zone) {
  for (const std::string& name : selection.symbols) {
    key_ = random_key(key_, name);
    slot(selected_, Symbol(name).index()) = true;
  }
  const std::uint64_t key_of_symbols = key_;
  if (!selection.to.empty()) key_ = random_key(key_ + 1, selection.to);
  if (!selection.from.empty()) key_ = random_key(key_ + 2, selection.from);
  for (const std::string& date : selection.excluded_dates) key_ = random_key(key_ + 3, date);
  if (key_ != key_of_symbols) calendar_.emplace(Market{zone}, selection);
}

// A feed is recognised by its first event, so that its file may be renamed.
std::uint64_t SelectionScope::origin_of(const Event& first) const {
  std::uint64_t key = random_key(key_, first.symbol.name());
  for (const std::int64_t value :
       {first.time.time_since_epoch().count(), first.price.billionths, first.bid.billionths,
        static_cast<std::int64_t>(first.size.billionths)}) {
    key = random_bits(key, static_cast<std::uint64_t>(value));
  }
  return key | 1;
}

bool SelectionScope::is_outside_dates(Time time) {
  if (!calendar_) return false;
  if (!period_.contains(time)) period_ = calendar_->period_at(time);
  return period_.closed == SkipReason::not_selected;
}

bool SelectionScope::selects(Symbol symbol) const {
  return selected_.empty() || is_set(selected_, symbol);
}

void note_selection(std::vector<Selection>& selections, const Selection& selection) {
  if (std::ranges::find(selections, selection) == selections.end()) selections.push_back(selection);
}

EarlierReading::EarlierReading(const ResumePoint& resume, const std::vector<Selection>& selections,
                               const std::string& zone, const Event& first)
    : latest_(resume.latest) {
  for (const Selection& selection : selections) {
    SelectionScope reach(selection, zone);
    if (const auto end = resume.positions.of(reach.origin_of(first)))
      passes_.push_back({std::move(reach), *end});
  }
  std::ranges::sort(passes_, std::greater{}, &Pass::end);
  for (const Symbol symbol : resume.seen) slot(seen_, symbol.index()) = true;
}

bool EarlierReading::covers(std::uint64_t place, const Event& event, const SelectionScope& reach) {
  return std::ranges::any_of(passes_, [&](Pass& pass) {
    return place < pass.end && !pass.reach.is_outside_dates(event.time) &&
           (pass.reach.selects(event.symbol) || !reach.selects(event.symbol));
  });
}

bool EarlierReading::could_have_read(const Event& event) const {
  return event.time <= latest_ && is_set(seen_, event.symbol);
}

}  // namespace durcast::detail
