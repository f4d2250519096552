#pragma once

#include <exception>

#include "order/conditioner.hpp"

// The stages that one file or pipe passes through between its reader and the merge.
namespace durcast::detail {

/// Replaces the batch with an input's next events, which may be none. Returns false with the last
/// batch.
using EventStream = std::function<bool(PlacedEvents&)>;

struct Input {
  std::string name;
  /// As of the latest read.
  EventReader::Traits traits;
  std::function<EventStream()> open;
  /// The time of the first event, if known. The merge need not open the input before then.
  std::optional<Time> start;
  /// Why the stream ended early. The merge throws this after delivering the events before it.
  std::exception_ptr failure;
};

/// The reader's events, once a conditioner has screened them. The stream fails if too many are out
/// of order. `zone` is that of the stamps, and `pooled` says that there are other inputs.
EventStream screened(std::unique_ptr<EventReader> reader, Input& input, Conditioner::Source source,
                     const Zone& zone, bool pooled, ReadControl& control);

/// Keeps whole inputs, in bounded memory and one temporary file, and gives them back as streams.
class Spool {
 public:
  /// The inputs share a memory budget of `events_in_memory` events, which by default is 16 MB.
  explicit Spool(std::size_t inputs, std::size_t events_in_memory = 200'000)
      : capacity_(events_in_memory), share_(events_in_memory / inputs) {}

  /// Reads the input to its end. If it is to be sorted, equal stamps keep their order, or reverse
  /// it if the input runs newest first. The spool must outlive the stream.
  EventStream store(const EventStream& source, const Input& input, bool sort);

 private:
  class Stored;
  std::size_t capacity_;
  std::size_t share_;
  std::unique_ptr<TemporaryFile> file_;
  std::uint64_t items_in_file_ = 0;
};

}  // namespace durcast::detail
