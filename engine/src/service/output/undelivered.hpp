#pragma once

#include <deque>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <feeds/destination.hpp>

namespace durcast::detail {

class StateArchive;

using SharedRecords = std::shared_ptr<const EncodedRecords>;

/// What the reader of a pipe, a socket or a NATS subject has not had yet. A checkpoint holds it.
struct Undelivered {
  /// The option that names the output, such as "-o", and the header of its format. A later run
  /// gives the records to the output that has both the same, wherever that now leads.
  std::string option;
  std::string header;
  /// What earlier records defined, which a new reader needs for these.
  std::string definitions;
  std::vector<SharedRecords> batches;
  /// The records that were dropped after these, and the gaps that are yet to mark them.
  std::uint64_t dropped = 0;
  std::vector<Event> gaps;

  [[nodiscard]] std::uint64_t records() const;
  void transfer(StateArchive& archive);
};

/// Knows which batches a destination has not got through yet. A destination holds on to a batch
/// until its reader is known to have had it, so a batch that nobody holds has been delivered.
class SentBatches {
 public:
  void add(const SharedRecords& batch) {
    while (!sent_.empty() && sent_.front().expired()) sent_.pop_front();
    sent_.push_back(batch);
    if (given_up_) kept_.push_back(batch);
  }
  /// The destination is about to let go of what it could not deliver, and gets nothing more.
  void give_up() {
    if (!std::exchange(given_up_, true)) kept_ = unconfirmed();
  }
  [[nodiscard]] std::vector<SharedRecords> unconfirmed() const;

 private:
  std::deque<std::weak_ptr<const EncodedRecords>> sent_;
  std::vector<SharedRecords> kept_;
  bool given_up_ = false;
};

}  // namespace durcast::detail
