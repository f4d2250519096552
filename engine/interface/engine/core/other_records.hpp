#pragma once

#include <span>
#include <tuple>
#include <variant>
#include <vector>

#include <durcast/engine/engine.hpp>

namespace durcast::detail {

/// A record other than a forecast. An Event is a gap.
using OtherRecord = std::variant<const SeriesDiagnostics*, const Event*, const Alarm*,
                                 const Waiting*, const HorizonForecast*>;

/// Where such a record goes among the forecasts. Records are written in the order of their places.
struct Place {
  /// Of records with one slot and one time.
  enum class Rank : std::uint8_t {
    alarm_or_gap,
    diagnostics,
    feed_back,
    symbol_back,
    symbol_silent,
    waiting,
    horizon,
    feed_silent
  };

  /// It comes before the forecast in this slot.
  std::uint32_t slot = 0;
  /// When it fell due, if it is a timer's. The others follow from the slot before, and come first.
  Time due = Time::min();
  Rank rank = Rank::alarm_or_gap;
  /// That of its series or its symbol.
  std::uint32_t order = 0;

  friend auto operator<=>(const Place&, const Place&) = default;
};

/// A list of such records, each with its place.
class OtherRecords {
 public:
  /// Makes room for so many of one kind.
  template <class Record>
  void reserve(std::size_t count) {
    std::get<std::vector<Record>>(lists_).reserve(count);
    std::apply([this](auto&... lists) { entries_.reserve((lists.capacity() + ...)); }, lists_);
  }
  /// Whether one more of any kind would need no allocation.
  [[nodiscard]] bool has_room() const {
    return std::apply([](auto&... lists) { return ((lists.size() < lists.capacity()) && ...); },
                      lists_);
  }

  template <class Record>
  void add(const Place& place, const Record& record) {
    auto& list = std::get<std::vector<Record>>(lists_);
    entries_.push_back({place, static_cast<const Record*>(nullptr), list.size()});
    list.push_back(record);
  }

  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] const Place& place(std::size_t i) const { return entries_[i].place; }
  /// It is valid until the next `add`.
  OtherRecord operator[](std::size_t i) const {
    return std::visit(
        [&]<class Record>(const Record* /*kind*/) -> OtherRecord {
          return &std::get<std::vector<Record>>(lists_)[entries_[i].index];
        },
        entries_[i].kind);
  }

  void clear() {
    if (entries_.empty()) return;
    entries_.clear();
    std::apply([](auto&... lists) { (lists.clear(), ...); }, lists_);
  }

 private:
  struct Entry {
    Place place;
    /// Only its type counts, which names the list.
    OtherRecord kind;
    std::size_t index;
  };

  std::vector<Entry> entries_;
  std::tuple<std::vector<SeriesDiagnostics>, std::vector<Event>, std::vector<Alarm>,
             std::vector<Waiting>, std::vector<HorizonForecast>>
      lists_;
};

}  // namespace durcast::detail
