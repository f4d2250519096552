#include "service/output/undelivered.hpp"

#include <models/state_archive.hpp>

namespace durcast::detail {
namespace {

Symbol load_symbol_name(StateArchive& archive) {
  try {
    return Symbol(load_value<std::string>(archive));
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error(error.what());
  }
}

void save_batch(StateArchive& archive, const EncodedRecords& batch) {
  save_values(archive, batch.bytes, batch.definitions, std::uint64_t{batch.records.size()});
  for (const auto& [symbol, begin] : batch.records)
    save_values(archive, std::string(symbol.name()), std::uint64_t{begin});
}

SharedRecords load_batch(StateArchive& archive) {
  auto batch = std::make_shared<EncodedRecords>();
  archive(batch->bytes, batch->definitions);
  for (auto count = load_value<std::uint64_t>(archive); count > 0; --count) {
    const Symbol symbol = load_symbol_name(archive);
    const auto begin = load_value<std::uint64_t>(archive);
    archive.require(begin < batch->bytes.size() &&
                    (batch->records.empty() || begin > batch->records.back().begin));
    batch->records.push_back({symbol, begin});
  }
  return batch;
}

}  // namespace

std::uint64_t Undelivered::records() const {
  std::uint64_t count = 0;
  for (const SharedRecords& batch : batches) count += batch->records.size();
  return count;
}

void Undelivered::transfer(StateArchive& archive) {
  std::uint64_t batch_count = batches.size();
  std::uint64_t gap_count = gaps.size();
  archive(option, header, definitions, dropped, batch_count, gap_count);
  if (!archive.loading()) {
    for (const SharedRecords& batch : batches) save_batch(archive, *batch);
    for (const Event& gap : gaps) save_values(archive, std::string(gap.symbol.name()), gap.time);
    return;
  }
  while (batches.size() < batch_count) batches.push_back(load_batch(archive));
  while (gaps.size() < gap_count) {
    const Symbol symbol = load_symbol_name(archive);
    gaps.push_back(Event::gap(symbol, load_value<Time>(archive), GapCause::overflow));
  }
}

std::vector<SharedRecords> SentBatches::unconfirmed() const {
  std::vector<SharedRecords> batches;
  for (const auto& sent : sent_) {
    if (SharedRecords batch = sent.lock()) batches.push_back(std::move(batch));
  }
  return batches;
}

}  // namespace durcast::detail
