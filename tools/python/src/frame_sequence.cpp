#include "frame_sequence.hpp"

#include <algorithm>
#include <stdexcept>

#include <feeds/slot.hpp>

namespace durcast::python {
namespace {

std::string names_in(const detail::Frame& frame) {
  std::string names;
  for (const detail::FrameColumn& column : frame.columns) names += column.name + '\0';
  return names;
}

/// The column roles as a --columns value. Empty if that option cannot pin them, as for a vendor's
/// table.
std::string roles_in(const InputInfo& info) {
  const auto columns = std::ranges::find(info.pinning_options, "columns", &Setting::option);
  return info.has_vendor || columns == info.pinning_options.end() ? "" : columns->value;
}

/// A blank side is read as zero until the reader has seen that side.
bool starts_with_one_side(std::span<const std::vector<Event>> events) {
  std::vector<bool> quoted;
  for (const std::vector<Event>& batch : events) {
    for (const Event& event : batch) {
      if (event.kind != EventKind::quote) continue;
      if (!detail::slot(quoted, event.symbol.index()) &&
          (event.bid == Price{}) != (event.ask == Price{}))
        return true;
      quoted[event.symbol.index()] = true;
    }
  }
  return false;
}

/// What to do about rows that depend on earlier ones; empty if none does.
std::string_view advice_on(const InputInfo& info, const FeedOptions& reading,
                           std::span<const std::vector<Event>> events) {
  const auto has = [&info](std::string_view role) {
    return std::ranges::count(info.roles, role) > 0;
  };
  if (has("total_volume")) return "give each trade's size in place of the running total";
  if (has("venue") && !info.trades && reading.venues.size() != 1)
    return "give the best bid and offer, or choose one venue with `venues`";
  if ((info.quotes && !has("bid")) || starts_with_one_side(events))
    return "give each quote with both its sides";
  return {};
}

}  // namespace

void FrameSequence::prepare(const detail::Frame& frame, FeedOptions& reading) const {
  const auto known = roles.find(names_in(frame));
  if (known != roles.end() && !known->second.empty()) reading.columns = known->second;
}

void FrameSequence::observe(const detail::Frame& frame, const InputInfo& info,
                            const FeedOptions& reading,
                            std::span<const std::vector<Event>> events) {
  if (events.empty() || roles.try_emplace(names_in(frame), roles_in(info)).second) return;
  if (const std::string_view advice = advice_on(info, reading, events); !advice.empty()) {
    throw std::runtime_error(info.name +
                             ": its rows depend on those of the batch before; push such "
                             "a table in one batch, or " +
                             std::string(advice));
  }
}

}  // namespace durcast::python
