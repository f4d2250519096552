#include <algorithm>

#include <engine/core/records.hpp>
#include <models/instruction_set.hpp>

namespace durcast::detail {

void MergedRecords::reserve(std::size_t slots, std::size_t others) {
  rows_.reserve(slots, 0);
  others_.reserve(others);
}

// The dispatcher has given each forecast that an event could bring a slot of its own, so the
// forecasts need no sorting: each is put in its slot, and the empty slots are closed up.
void MergedRecords::merge(std::size_t slots) {
  constexpr Row empty{0, 0xFF'FFFF};
  others_.clear();
  forecasts_ = 0;
  for (const ShardRecords& shard : shards) {
    for (PlacedRecord other : shard.others.all()) {
      other.place.number = static_cast<std::uint32_t>(others_.size());
      others_.push_back(other);
    }
    forecasts_ += shard.forecasts.count;
  }
  if (others_.size() > 1) std::ranges::sort(others_, {}, &PlacedRecord::place);
  if (forecasts_ == 0) slots = 0;

  Row* const rows = rows_.data();
  std::fill_n(rows, slots, empty);
  for (std::uint32_t shard = 0; shard < shards.size(); ++shard) {
    const std::span own(shards[shard].forecasts.slots.data(), shards[shard].forecasts.count);
    for (std::uint32_t row = 0; row < own.size(); ++row)
      rows[own[row]] = {shard & 0xFF, row & 0xFF'FFFF};
  }
  std::uint32_t kept = 0;
  std::size_t slot = 0;
  const auto close_up_to = [&](std::size_t end) {
    for (end = std::min(end, slots); slot < end; ++slot) {
      const Row row = rows[kept] = rows[slot];
      kept += row.row != empty.row ? 1 : 0;
    }
    return kept;
  };
  for (PlacedRecord& other : others_) other.place.slot = close_up_to(other.place.slot);
  close_up_to(slots);
  for (std::size_t encoder = 0; encoder < lines.size() && forecasts_ > 0; ++encoder)
    with_best_instructions([&] { merge_lines(encoder); });
}

// The shards wrote the lines a symbol at a time, and on other cores. So each line's entry, and then
// its bytes, are prefetched.
void MergedRecords::merge_lines(std::size_t encoder) {
  constexpr std::size_t ahead = 8;
  const std::span rows(rows_.data(), forecasts_);
  const auto source_of = [all = shards.data(), encoder](Row row) -> const Lines& {
    return all[row.shard].lines[encoder];
  };
  std::size_t length = 0;
  for (const ShardRecords& shard : shards) length += shard.lines[encoder].length();
  Lines& merged = lines[encoder];
  merged.reserve(rows.size(), length);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (i + 2 * ahead < rows.size()) {
      __builtin_prefetch(&source_of(rows[i + 2 * ahead])[rows[i + 2 * ahead].row]);
      const char* const coming = source_of(rows[i + ahead]).bytes(rows[i + ahead].row).data();
      for (const std::size_t line : {0, 1, 2}) __builtin_prefetch(coming + line * cache_line);
    }
    merged.add(source_of(rows[i]), rows[i].row);
  }
}

}  // namespace durcast::detail
