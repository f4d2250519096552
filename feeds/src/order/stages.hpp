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

/// Once the source mixes venues, puts its events in the order of their
/// stamps, as far as holding them back for some seconds can.
std::unique_ptr<EventReader> reorder_by_stamp(std::unique_ptr<EventReader> source);

/// Warns where several inputs that are taken for one instrument seem to be of several.
class PoolingCheck {
 public:
  explicit PoolingCheck(ReadControl& control) : control_(control) {}
  /// The same events. This must outlive the reader.
  std::unique_ptr<EventReader> watch(std::unique_ptr<EventReader> source);

 private:
  class Watcher;
  /// What one input has had of one symbol's trades or quotes.
  struct Stretch {
    std::shared_ptr<const std::string> input;
    Time first;
    Time last;
    Price first_price;
    Price last_price;
  };
  void add(std::size_t series, const Stretch& stretch, Symbol symbol);

  ReadControl& control_;
  /// By symbol index and kind: the stretch that was read last.
  std::vector<Stretch> latest_;
  bool warned_ = false;
};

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
