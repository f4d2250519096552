#pragma once

#include "formats/event_reader.hpp"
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
  /// Whether a symbol has had records from several venues.
  [[nodiscard]] bool mixes_venues() const { return mixes_venues_; }

 private:
  struct Latest {
    bool seen = false;
    std::uint32_t instrument = 0;
    std::uint16_t publisher = 0;
  };

  std::string name_;
  ReadControl& control_;
  /// By symbol index.
  std::vector<Latest> latest_;
  bool mixes_venues_ = false;
};

}  // namespace durcast::detail
