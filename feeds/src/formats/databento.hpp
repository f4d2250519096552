#pragma once

#include "events/event_reader.hpp"
#include "text/decimal.hpp"

namespace durcast::detail {

/// What DBN and Databento's CSV both say of a trade or a change of the book.
struct DatabentoRecord {
  static constexpr std::int64_t undefined_price = INT64_MAX;

  Symbol symbol;
  std::uint8_t type = 0;
  std::uint32_t instrument = 0;
  std::uint16_t publisher = 0;
  Time time;
  char action = 'T';
  char side = 'N';
  std::uint8_t flags = 0;
  std::int64_t price = undefined_price;
  std::uint32_t size = 0;
  bool has_book = false;
  std::int64_t bid = undefined_price;
  std::int64_t ask = undefined_price;
};

/// Turns one input's records into events, by Databento's rules.
class DatabentoEvents {
 public:
  /// The types of record whose quotes are already the best of all venues.
  static constexpr std::uint8_t consolidated_top = 0xB1;
  static constexpr std::uint8_t consolidated_trade = 0xC2;

  DatabentoEvents(std::string name, ReadControl& control)
      : name_(std::move(name)), control_(control) {}

  /// Throws std::invalid_argument.
  void append(const DatabentoRecord& record, std::vector<Event>& events);
  /// Appends a gap for every symbol so far, where the input says that it has lost records.
  void append_gaps(std::vector<Event>& events) const;
  [[nodiscard]] EventReader::Traits traits(std::string_view unit) const {
    return {.venues = true, .contracts = true, .mixes_venues = mixes_venues_, .unit = unit};
  }

 private:
  struct Latest {
    /// Empty before its first record.
    std::optional<Symbol> symbol;
    std::uint32_t instrument = 0;
    std::uint16_t publisher = 0;
    /// Of the latest trade that was taken: its stamp, and the type of its record.
    Time trade_time;
    std::uint8_t trade_type = 0;
  };

  std::string name_;
  ReadControl& control_;
  /// By symbol index.
  std::vector<Latest> latest_;
  Time latest_time_;
  bool mixes_venues_ = false;
};

/// The symbol of an instrument that the input does not name, such as 7@2024-03-11. An id stands for
/// one instrument only on the day, in UTC, on which the record was received.
Symbol unnamed_instrument(std::uint32_t id, Time received);

}  // namespace durcast::detail
