#include <map>

#include <engine/core/model_file.hpp>
#include <engine/service/stored_models.hpp>

namespace durcast::detail {
namespace {

using EntryKey = std::pair<std::string, std::string>;
EntryKey key_of(const StreamModels& entry) { return {entry.symbol, entry.stream.name()}; }
EntryKey key_of(const LearntHorizons& entry) { return {entry.symbol, {}}; }

void replace_entry(StreamModels& stored, StreamModels run) { stored = std::move(run); }
void replace_entry(LearntHorizons& stored, LearntHorizons run) {
  keep_other_horizons(stored, run);
  stored = std::move(run);
}

/// The stored entries keep their order, since that is the order of their records. Returns whether
/// any stored entry was left unreplaced.
template <class Entry>
bool merge_entries(std::vector<Entry>& stored, std::vector<Entry> run,
                   const SymbolWasUsed& was_used) {
  std::map<EntryKey, std::size_t> places;
  for (std::size_t place = 0; place < stored.size(); ++place) places[key_of(stored[place])] = place;
  std::size_t staying = stored.size();
  for (Entry& entry : run) {
    const auto found = places.find(key_of(entry));
    if (found == places.end()) {
      stored.push_back(std::move(entry));
    } else if (was_used(entry.symbol)) {
      replace_entry(stored[found->second], std::move(entry));
      --staying;
    }
  }
  return staying > 0;
}

}  // namespace

ModelSet merged_models(ModelSet stored, ModelSet run, const SymbolWasUsed& was_used) {
  const bool some_stay = merge_entries(stored.streams, std::move(run.streams), was_used);
  const bool has_market = !run.market.session.empty() || !run.market.calendar.empty() ||
                          (!run.market.zone.empty() && run.market.zone != "UTC");
  if (has_market || !some_stay) stored.market = std::move(run.market);
  merge_entries(stored.new_symbols, std::move(run.new_symbols),
                [](const std::string& /*symbol*/) { return true; });
  merge_entries(stored.horizons, std::move(run.horizons), was_used);
  if (!run.learnt_hours.empty()) stored.learnt_hours = std::move(run.learnt_hours);
  return stored;
}

}  // namespace durcast::detail
