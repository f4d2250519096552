#pragma once

#include <functional>
#include <optional>

#include <feeds/trade_ids.hpp>

#include "events/event_reader.hpp"
#include "order/login_check.hpp"
#include "order/stamp_check.hpp"
#include "order/venue_book.hpp"

namespace durcast::detail {

/// Events, and for each a number that says where it came from, such as its line.
struct PlacedEvents {
  std::vector<Event> events;
  std::vector<std::uint64_t> places;

  void move(std::size_t from, std::size_t to) {
    events[to] = events[from];
    places[to] = places[from];
  }
  void resize(std::size_t count) {
    events.resize(count);
    places.resize(count);
  }
};

/// Makes a reader's events fit for the engine. Files, pipes and sockets take the same steps:
///
///   `screen`  1. leaves out a trade that has come before, so that it is not judged late;
///             2. leaves out an event whose stamp is stray;
///   `mark`    3. puts a gap where a symbol's contract changes, or its ids skip;
///             4. puts a gap after a stale tick that greets a new connection;
///             5. turns each venue's quote into the best of all venues.
///
/// Several files are screened each by its own conditioner, and marked by one once they are merged.
class Conditioner {
 public:
  enum class Source : std::uint8_t {
    /// The last events of each batch are held back until the rows after them are known.
    file,
    /// A pipe or a socket, on which only an event with a suspect stamp is held back.
    live,
    /// Stamps are not checked, because the input will be sorted or was checked when it was
    /// recorded.
    unchecked
  };

  /// An event that `screen` has left out or, if it is only late, passed on for the engine to skip.
  struct Fault {
    enum class Kind : std::uint8_t { resent, other_party, stray, late };
    Kind kind;
    /// The faulty event, followed by the rest of its batch.
    std::span<const Event> events;
    std::uint64_t place;
    /// For a late event: the later stamp that preceded it.
    Time latest;
  };

  /// With `keeps_labels`, ids that are only labels are left on the trades, for the merge to clear.
  explicit Conditioner(Source source = Source::unchecked,
                       std::function<void(const Fault&)> on_fault = {}, bool keeps_labels = false)
      : source_(source), on_fault_(std::move(on_fault)), keeps_labels_(keeps_labels) {}

  /// Says what the next events carry. A reader may learn that only from its first rows.
  void use(const EventReader::Traits& traits);
  /// Starts a new connection, discarding the previous connection's trade ids and venue quotes.
  void connect(LoginCheck::Connection connection);

  /// `batch` must start with a copy of `held()`. On return it has the events that passed.
  void screen(PlacedEvents& batch);
  void mark(std::vector<Event>& events);

  /// The events held back until later events arrive to check them against.
  [[nodiscard]] const PlacedEvents& held() const { return held_; }
  std::vector<Event> give_up_held() { return std::exchange(held_, {}).events; }
  /// Nothing more is coming, so the next `screen` holds nothing back.
  void end() { ended_ = true; }
  /// Holds back suspect stamps only on a real-time feed, for feeds whose symbols overtake each
  /// other in a replay.
  void wait_only_in_real_time() { stamps_.wait_only_in_real_time(); }
  /// Whether some symbol has had quotes from several venues.
  [[nodiscard]] bool pools_venues() const { return venues_ && venues_->has_several(); }

 private:
  void drop_repeats(PlacedEvents& batch);
  void drop_strays(PlacedEvents& batch);
  void mark_rolls(std::vector<Event>& events);
  void mark_missing_ids(std::vector<Event>& events);

  Source source_;
  std::function<void(const Fault&)> on_fault_;
  bool keeps_labels_;
  Ids ids_ = Ids::none;
  bool has_contracts_ = false;
  bool ended_ = false;

  /// Recent trades, by id: a hash of each, with its side in the lowest two bits.
  std::vector<std::uint64_t> recent_trades_;
  /// The trades that have had a row for each party, less those that have had only one.
  std::int64_t paired_less_single_ = 0;
  StampCheck stamps_;
  PlacedEvents held_;
  /// Each symbol's current contract and its trade ids, by symbol index.
  std::vector<std::uint64_t> contracts_;
  std::vector<ConsecutiveIds> latest_ids_;
  std::optional<LoginCheck> login_;
  std::optional<VenueBook> venues_;
};

}  // namespace durcast::detail
