#pragma once

#include <queue>

#include "order/overlaps.hpp"

namespace durcast::detail {

/// Interleaves inputs by time, without the events that two of them share. Equal stamps keep the
/// order of the inputs.
class Merge {
 public:
  /// With `sort`, each input's rows may be in any order. The inputs must outlive the Merge.
  Merge(std::span<Input> inputs, bool sort, ReadControl& control);
  /// As Feed::read.
  bool read(std::vector<Event>& batch);

 private:
  struct Reader : Overlaps::Extent {
    EventStream stream;
    std::vector<Event> events;
    std::size_t next = 0;
    /// Whether the reader counts towards `open_files_`.
    bool is_open = false;
  };
  using Head = std::pair<Time, std::size_t>;

  void open(Reader& reader);
  /// Reads on until the reader holds an event later than this time, or has ended.
  void read_past(Reader& reader, Time time);
  void take_earliest(std::vector<Event>& batch);

  bool sort_;
  Spool spool_;
  Overlaps overlaps_;
  std::vector<Reader> readers_;
  std::size_t open_files_ = 0;
  /// A scratch buffer lent to each stream, since the merge does not use line numbers.
  std::vector<std::uint64_t> places_;
  /// The readers that have no events at hand.
  std::vector<std::size_t> drained_;
  std::priority_queue<Head, std::vector<Head>, std::greater<>> heads_;
};

}  // namespace durcast::detail
