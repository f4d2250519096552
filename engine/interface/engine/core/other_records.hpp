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

/// The records that lie among a batch's forecasts, in order. Its room is fixed, so adding never
/// allocates, and a record stays where it is.
class OtherRecords {
 public:
  struct Placed {
    /// How many of the batch's own items come before it.
    std::size_t place;
    OtherRecord record;
  };

  /// For an empty list: room in proportion to a batch of so many items, and for `spare` more of
  /// each kind once it is full.
  void reserve(std::size_t items, std::size_t spare) {
    spare_ = spare;
    order_.reserve(items + spare);
    list_of<SeriesDiagnostics>().reserve(16 + items / 512 + spare);
    list_of<Event>().reserve(items / 8 + spare);
    list_of<Alarm>().reserve(items / 8 + spare);
    list_of<Waiting>().reserve(items / 8 + spare);
    list_of<HorizonForecast>().reserve(items + spare);
  }

  template <class Record>
  Record& add(std::size_t place, const Record& record) {
    std::vector<Record>& list = list_of<Record>();
    order_.push_back({place, &list.emplace_back(record)});
    full_ = full_ || order_.size() + spare_ >= order_.capacity() ||
            list.size() + spare_ >= list.capacity();
    return list.back();
  }

  [[nodiscard]] bool full() const { return full_; }
  [[nodiscard]] std::span<const Placed> all() const { return order_; }

  void clear() {
    if (order_.empty()) return;
    full_ = false;
    order_.clear();
    std::apply([](auto&... lists) { (lists.clear(), ...); }, lists_);
  }

 private:
  template <class Record>
  std::vector<Record>& list_of() {
    return std::get<std::vector<Record>>(lists_);
  }

  std::vector<Placed> order_;
  std::tuple<std::vector<SeriesDiagnostics>, std::vector<Event>, std::vector<Alarm>,
             std::vector<Waiting>, std::vector<HorizonForecast>>
      lists_;
  std::size_t spare_ = 0;
  bool full_ = false;
};

}  // namespace durcast::detail
