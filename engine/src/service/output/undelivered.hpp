#pragma once

#include <deque>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <engine/core/envelope.hpp>
#include <feeds/destination.hpp>
#include <feeds/slot.hpp>

namespace durcast::detail {

using SharedRecords = std::shared_ptr<const EncodedRecords>;

/// What the reader of a pipe, a socket or a NATS subject has not had yet. A checkpoint holds it.
struct Undelivered {
  /// The option that names the output, such as "-o", and the header of its format. A later run
  /// gives the records to the output that matches both, whatever its address is by then.
  std::string option;
  std::string header;
  /// The definitions from earlier records, which a new reader needs to decode these batches.
  std::string definitions;
  std::vector<SharedRecords> batches;
  /// The records that were dropped after these, and the gaps that are yet to mark them.
  std::uint64_t dropped = 0;
  std::vector<Event> gaps;

  [[nodiscard]] std::uint64_t records() const {
    std::uint64_t count = 0;
    for (const SharedRecords& batch : batches) count += batch->records.size();
    return count;
  }

  void transfer(StateArchive& archive) {
    std::uint64_t batch_count = batches.size();
    std::uint64_t gap_count = gaps.size();
    archive(option, header, definitions, dropped, batch_count, gap_count);
    for (std::size_t i = 0; i < batch_count; ++i) {
      EncodedRecords batch = archive.loading() ? EncodedRecords{} : *batches[i];
      std::uint64_t count = batch.records.size();
      archive(batch.bytes, batch.definitions, count);
      for (std::size_t place = 0; place < count; ++place) {
        auto& [symbol, begin] = slot(batch.records, place);
        transfer_symbol(archive, symbol);
        archive(begin);
        archive.require(begin < batch.bytes.size() &&
                        (place == 0 || begin > batch.records[place - 1].begin));
      }
      if (archive.loading()) batches.push_back(std::make_shared<EncodedRecords>(std::move(batch)));
    }
    for (std::size_t i = 0; i < gap_count; ++i) {
      if (archive.loading()) gaps.push_back(Event::gap({}, {}, GapCause::overflow));
      transfer_symbol(archive, gaps[i].symbol);
      archive(gaps[i].time);
    }
  }
};

/// Tracks the batches that a destination has not delivered yet. A destination keeps a reference to
/// a batch until its reader is known to have had it, so an expired batch has been delivered.
class SentBatches {
 public:
  void add(const SharedRecords& batch) {
    while (!sent_.empty() && sent_.front().expired()) sent_.pop_front();
    sent_.push_back(batch);
    if (given_up_) kept_.push_back(batch);
  }
  /// Keeps the undelivered batches alive. Call before the destination abandons them.
  void give_up() {
    if (!std::exchange(given_up_, true)) kept_ = unconfirmed();
  }
  [[nodiscard]] std::vector<SharedRecords> unconfirmed() const {
    std::vector<SharedRecords> batches;
    for (const auto& sent : sent_) {
      if (SharedRecords batch = sent.lock()) batches.push_back(std::move(batch));
    }
    return batches;
  }

 private:
  std::deque<std::weak_ptr<const EncodedRecords>> sent_;
  std::vector<SharedRecords> kept_;
  bool given_up_ = false;
};

}  // namespace durcast::detail
