#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// Turns the JSON messages of Binance and Coinbase Exchange into events. Messages and fields that
/// it does not know are ignored.
class ExchangeDecoder {
 public:
  static constexpr std::size_t max_message_length = std::size_t{4} << 20;
  static constexpr std::size_t max_depth = 32;

  /// What a message says besides its events.
  struct Notice {
    enum class Kind : std::uint8_t { none, error, closing, repeat };
    Kind kind = Kind::none;
    std::string text;
    /// How many trades the ids show to be missing. A gap event marks the place.
    std::uint64_t lost = 0;
  };

  /// The suffix is added to each symbol's name.
  explicit ExchangeDecoder(std::string suffix = {});
  ~ExchangeDecoder();

  /// Appends the message's events. `received` stamps those that have no time of their own; if it
  /// is Time{}, the latest stamp does. Throws std::invalid_argument for a malformed message.
  Notice decode(std::string_view message, Time received, std::vector<Event>& events);
  /// A Binance message that is received before this time is a `repeat`, and gives no event, unless
  /// its id is above its symbol's last.
  void drop_repeats_until(Time time);
  /// Appends a gap for each symbol that has had an event since its last one.
  void interrupt(std::vector<Event>& events);
  /// "Binance" or "Coinbase", once a message has shown which; until then empty.
  [[nodiscard]] std::string_view exchange() const;
  /// Whether a quote was dropped because nothing gave it a time.
  [[nodiscard]] bool has_unstamped_quotes() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
