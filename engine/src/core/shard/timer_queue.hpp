#pragma once

#include <map>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

class SymbolEngine;

/// Symbols by a time before which nothing of theirs is due. Only `add` allocates.
class TimerQueue {
 public:
  using Entries = std::multimap<Time, SymbolEngine*>;
  using Entry = Entries::iterator;

  Entry add(SymbolEngine& symbol, Time due) { return entries_.emplace(due, &symbol); }
  void remove(Entry entry) { entries_.erase(entry); }
  void move(Entry& entry, Time due) {
    auto node = entries_.extract(entry);
    node.key() = due;
    // Symbols take turns, so it usually goes last.
    entry = entries_.insert(entries_.end(), std::move(node));
  }
  /// Most events put a symbol's timers off. That can wait until its entry comes up.
  void move_if_sooner(Entry& entry, Time due) {
    if (due < entry->first) move(entry, due);
  }

  [[nodiscard]] Time next_due() const {
    return entries_.empty() ? Time::max() : entries_.begin()->first;
  }
  /// Lists the symbols whose entries are before this time.
  void list_before(Time time, std::vector<SymbolEngine*>& symbols) const {
    symbols.clear();
    for (auto entry = entries_.begin(); entry != entries_.end() && entry->first < time; ++entry)
      symbols.push_back(entry->second);
  }

 private:
  Entries entries_;
};

}  // namespace durcast::detail
