#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include <feeds/trade_ids.hpp>

#include "formats/event_reader.hpp"

// The stages between the inputs and one stream of events in time order.
namespace durcast::detail {

/// Leaves out stray rows, and fails at the end if more than 1% of the events are out of order.
/// Without `look_ahead`, only a row with a suspect stamp waits for the next.
std::unique_ptr<EventReader> check_order(std::unique_ptr<EventReader> source, bool look_ahead,
                                         ReadControl& control);

/// An input that need not be open until its time comes.
struct MergeInput {
  std::function<std::unique_ptr<EventReader>()> open;
  /// The time of the input's first event, if it is to be opened only then.
  std::optional<Time> start;
};

class EventStream {
 public:
  virtual ~EventStream() = default;
  /// As Feed::read.
  virtual bool read(std::vector<Event>& batch) = 0;
};

/// Interleaves the inputs by time. Equal stamps keep the order of the inputs.
std::unique_ptr<EventStream> merged(std::vector<MergeInput> inputs);
/// The same for inputs in any order, in bounded memory and a temporary file. Equal stamps keep
/// their order within a input, or reverse it if the input runs newest first.
std::unique_ptr<EventStream> sorted(std::vector<MergeInput> inputs,
                                    std::size_t events_in_memory = 200'000);

/// Puts a gap before each trade whose id does not follow its symbol's last.
class IdGapMarker {
 public:
  void mark_gaps(std::vector<Event>& events);

 private:
  /// By symbol index.
  std::vector<ConsecutiveIds> ids_;
};

/// Turns each venue's quote into the best bid and offer of all the venues.
class QuoteConsolidator {
 public:
  /// True if some symbol has had quotes from several.
  bool consolidate(std::span<Event> events);

 private:
  struct Quote {
    std::uint64_t venue;
    Time time;
    Price bid;
    Price ask;
  };
  struct Book {
    Time latest;
    std::vector<Quote> quotes;
  };

  /// By symbol index.
  std::vector<Book> books_;
  bool several_ = false;
};

}  // namespace durcast::detail
