#include <algorithm>
#include <cmath>
#include <cstring>

#include <durcast/models/diagnostics.hpp>
#include <models/blocks.hpp>
#include <models/instruction_set.hpp>
#include <models/prefetch.hpp>
#include <models/state_archive.hpp>

#include "diagnostics/pit_counts.hpp"

namespace durcast::detail {
namespace {

constexpr std::int64_t padded_lags = max_lag;

float narrowed(double value) {
  constexpr double largest = 1e38;
  return static_cast<float>(std::min(std::max(value, -largest), largest));
}

template <class Counts>
void subtract(Counts& from, const Counts& taken) {
  for (std::size_t i = 0; i < from.size(); ++i) from[i] -= taken[i];
}

constexpr std::size_t level_count(std::size_t window) {
  return std::max(window, max_lag) + PitWindow::batch;
}

/// Rounds an offset up to the alignment of every part of a WindowRoom.
constexpr std::size_t aligned(std::size_t offset) {
  return (offset + alignof(PitTotals) - 1) / alignof(PitTotals) * alignof(PitTotals);
}

}  // namespace

WindowRoom::WindowRoom(std::size_t window)
    : window_(window),
      block_size_(static_cast<std::size_t>(std::sqrt(static_cast<double>(window)))),
      block_count_(window / block_size_),
      bytes_(std::make_unique_for_overwrite<std::byte[]>(size())) {}

WindowRoom::WindowRoom(const WindowRoom& other) : WindowRoom(other.window_) {
  std::memcpy(bytes_.get(), other.bytes_.get(), size());
}

// The parts that the first few spells write lie at the two ends, in pages that neighbouring
// allocations already make resident.
std::size_t WindowRoom::spells_offset() const {
  return aligned(level_count(window_) * sizeof(std::int16_t));
}
std::size_t WindowRoom::blocks_offset() const {
  return aligned(spells_offset() + window_ * sizeof(Spell));
}
std::size_t WindowRoom::totals_offset() const {
  return blocks_offset() + block_count_ * sizeof(Moments);
}
std::size_t WindowRoom::size() const { return totals_offset() + sizeof(PitTotals); }

std::span<std::int16_t> WindowRoom::levels() const {
  return {reinterpret_cast<std::int16_t*>(bytes_.get()), level_count(window_)};
}
std::span<WindowRoom::Spell> WindowRoom::spells() const {
  return {reinterpret_cast<Spell*>(&bytes_[spells_offset()]), window_};
}
std::span<Moments> WindowRoom::blocks() const {
  return {reinterpret_cast<Moments*>(&bytes_[blocks_offset()]), block_count_};
}
PitTotals& WindowRoom::totals() const {
  return *reinterpret_cast<PitTotals*>(&bytes_[totals_offset()]);
}

struct PitWindow::Stretch {
  PitRun series{};
};

void PitWindow::add(const WindowRoom& room, std::span<const double> pits) {
  const std::span ring = room.levels();
  while (!pits.empty()) {
    const std::size_t count =
        std::min({pits.size(), ring.size() - next_, batch - static_cast<std::size_t>(pending_)});
    std::int16_t* const levels = &ring[next_];
    for (std::size_t i = 0; i < count; ++i) {
      const double pit = std::min(std::max(0.0, pits[i]), 1 - 1e-9);
      levels[i] = static_cast<std::int16_t>(static_cast<int>(pit * pit_levels) - pit_levels / 2);
    }
    pits = pits.subspan(count);
    next_ = next_ + count == ring.size() ? 0 : next_ + count;
    pending_ += static_cast<std::int64_t>(count);
    if (pending_ == batch) absorb(room);
  }
}

/// Copies both series from spell number `from`, with zeros before the first spell and after the
/// last.
PitWindow::Stretch PitWindow::stretch(const WindowRoom& room, std::int64_t from) const {
  const std::span ring = room.levels();
  Stretch result;
  const std::int64_t skipped = std::max<std::int64_t>(0, -from);
  const std::int64_t available = absorbed_ + pending_ - from - skipped;
  const std::int64_t count = std::min(available, std::int64_t{stretch_length} - skipped);
  std::int64_t start = static_cast<std::int64_t>(next_) - available;
  if (start < 0) start += std::ssize(ring);
  const std::int64_t before_wrap = std::min(count, std::ssize(ring) - start);
  std::int16_t* const levels = &result.series[0][skipped];
  std::copy_n(&ring[start], before_wrap, levels);
  std::copy_n(ring.data(), count - before_wrap, levels + before_wrap);
  std::transform(levels, levels + count, &result.series[1][skipped], spread_of);
  return result;
}

[[gnu::noinline]] void PitWindow::absorb(const WindowRoom& room) {
  PitTotals& totals = room.totals();
  if (absorbed_ == 0) totals = {};
  const auto window = static_cast<std::int64_t>(room.window());
  const std::int64_t total = absorbed_ + pending_;
  count_into(totals.entered, stretch(room, absorbed_ - padded_lags).series, pending_, true,
             absorbed_ > 0);
  if (const std::int64_t oldest = std::max<std::int64_t>(0, absorbed_ - window);
      total - window > oldest) {
    count_into(totals.left, stretch(room, oldest).series, total - window - oldest, false, true);
  }
  if (absorbed_ < padded_lags) {
    const Stretch run = stretch(room, 0);
    for (std::size_t s = 0; s < 2; ++s)
      std::copy_n(run.series[s].begin(), padded_lags, totals.first[s].begin());
  }
  absorbed_ = total;
  pending_ = 0;
}

void PitWindow::prefetch(const WindowRoom& room, std::size_t count) const {
  detail::prefetch(&room.levels()[next_]);
  if (pending_ + count >= batch) detail::prefetch(&room.totals());
}

void PitWindow::fill(const WindowRoom& room, DiagnosticSums& rolling, DiagnosticSums& cumulative) {
  if (pending_ > 0) absorb(room);
  if (absorbed_ == 0) return;
  const PitTotals& totals = room.totals();
  cumulative.n = absorbed_;
  cumulative.counts = totals.entered;
  cumulative.head = totals.first;
  const Stretch latest = stretch(room, absorbed_ - padded_lags);
  for (std::size_t s = 0; s < 2; ++s) {
    std::reverse_copy(latest.series[s].begin(), latest.series[s].begin() + padded_lags,
                      cumulative.tail[s].begin());
  }
  cumulative.last_zone = zone_of(cumulative.tail[0][0]);

  rolling = cumulative;
  rolling.n = std::min(absorbed_, static_cast<std::int64_t>(room.window()));
  const Stretch oldest = stretch(room, absorbed_ - rolling.n);
  subtract(rolling.counts.bins, totals.left.bins);
  for (std::size_t zone = 0; zone < zone_count; ++zone) {
    subtract(rolling.counts.transitions[zone], totals.left.transitions[zone]);
  }
  for (std::size_t s = 0; s < 2; ++s) {
    rolling.counts.series[s].total -= totals.left.series[s].total;
    subtract(rolling.counts.series[s].products, totals.left.series[s].products);
    std::copy_n(oldest.series[s].begin(), padded_lags, rolling.head[s].begin());
  }
}

// Saving stores only the slots that have been written. Loading also accepts states that hold the
// whole ring and the totals, however few their spells.
void PitWindow::transfer(const WindowRoom& room, StateArchive& archive) {
  const std::span ring = room.levels();
  const auto written = [&] {
    return std::min(static_cast<std::size_t>(absorbed_) + pending_, ring.size());
  };
  const std::size_t stored = archive.first_of(ring, written());
  archive(next_, pending_, absorbed_);
  archive.require(next_ < ring.size() && pending_ >= 0 && pending_ < std::int64_t{batch} &&
                  absorbed_ >= 0 && stored >= written() &&
                  (stored == ring.size() || next_ == written()));
  if (absorbed_ > 0 || stored == ring.size()) {
    PitTotals& totals = room.totals();
    archive(totals.first);
    for (PitCounts* counts : {&totals.entered, &totals.left}) {
      archive(counts->bins, counts->transitions);
      for (LagSums& sums : counts->series) archive(sums.total, sums.products);
    }
  }
  if (!archive.loading()) return;
  archive.require(std::ranges::all_of(ring.first(stored), [](std::int16_t level) {
    return level >= -pit_levels / 2 && level < pit_levels / 2;
  }));
}

void MomentWindow::close_block(std::span<Moments> blocks) {
  all_closed_.add(open_);
  blocks[closed_++ % blocks.size()] = open_;
  open_ = {};
  in_open_ = 0;
}

void MomentWindow::add(const WindowRoom& room, std::span<const double> log_scores,
                       const double* durations, const double* forecasts) {
  const std::span ring = room.spells();
  for (std::size_t i = 0; i < log_scores.size();) {
    const std::size_t count =
        std::min({log_scores.size() - i, ring.size() - next_, room.block_size() - in_open_});
    // A copy, which can stay in registers.
    Moments open = open_;
    auto* const kept = &ring[next_];
    for (std::size_t k = 0; k < count; ++k)
      open.add(log_scores[i + k], durations[i + k], forecasts[i + k]);
    for (std::size_t k = 0; k < count; ++k)
      kept[k] = {narrowed(log_scores[i + k]), narrowed(durations[i + k]),
                 narrowed(forecasts[i + k])};
    i += count;
    open_ = open;
    next_ = next_ + count == ring.size() ? 0 : next_ + count;
    in_open_ += count;
    if (in_open_ == room.block_size()) close_block(room.blocks());
  }
}

void MomentWindow::prefetch(const WindowRoom& room, std::size_t count) const {
  const std::span ring = room.spells();
  const std::span blocks = room.blocks();
  detail::prefetch(&ring[next_], std::min({count, ring.size() - next_, SpellBlock::capacity}));
  if (in_open_ + count >= room.block_size()) detail::prefetch(&blocks[closed_ % blocks.size()]);
}

void Blocks::add(Diagnostics& diagnostics, std::span<const double> pits, const double* log_scores,
                 const double* seconds, const double* means) {
  with_best_instructions([&] {
    diagnostics.pits_.add(diagnostics.room_, pits);
    diagnostics.moments_.add(diagnostics.room_, {log_scores, pits.size()}, seconds, means);
  });
}

void Blocks::prefetch(const Diagnostics& diagnostics, std::size_t spells) {
  diagnostics.pits_.prefetch(diagnostics.room_, spells);
  diagnostics.moments_.prefetch(diagnostics.room_, spells);
}

void MomentWindow::fill(const WindowRoom& room, DiagnosticSums& rolling,
                        DiagnosticSums& cumulative) const {
  const std::span ring = room.spells();
  const std::span blocks = room.blocks();
  cumulative.moments = all_closed_;
  cumulative.moments.add(open_);
  if (closed_ * room.block_size() + in_open_ <= ring.size()) {
    rolling.moments = cumulative.moments;
    return;
  }
  rolling.moments = open_;
  const std::size_t before_open = ring.size() - in_open_;
  for (std::size_t age = 1; age <= before_open / room.block_size(); ++age) {
    rolling.moments.add(blocks[(closed_ - age) % blocks.size()]);
  }
  for (std::size_t i = 0; i < before_open % room.block_size(); ++i) {
    const auto& [log_score, duration, forecast] = ring[(next_ + i) % ring.size()];
    rolling.moments.add(log_score, duration, forecast);
  }
}

// As in PitWindow::transfer, loading also accepts states that hold the whole ring and every block.
void MomentWindow::transfer(const WindowRoom& room, StateArchive& archive) {
  const std::span ring = room.spells();
  const auto written = [&] {
    return std::min(std::min(closed_, ring.size()) * room.block_size() + in_open_, ring.size());
  };
  const std::size_t stored = archive.first_of(ring, written());
  archive(next_, in_open_, closed_, open_.sums, all_closed_.sums);
  archive.require(next_ < ring.size() && in_open_ < room.block_size() && stored >= written() &&
                  (stored == ring.size() || next_ == written()));
  for (Moments& block : stored == ring.size() ? room.blocks() : room.blocks().first(closed_))
    archive(block.sums);
}

}  // namespace durcast::detail

void durcast::Diagnostics::add(Score score, double seconds, std::optional<double> mean) noexcept {
  const double forecast = mean.value_or(-1);
  detail::Blocks::add(*this, {&score.pit, 1}, &score.log_score, &seconds, &forecast);
}

void durcast::Diagnostics::transfer(detail::StateArchive& archive) {
  moments_.transfer(room_, archive);
  pits_.transfer(room_, archive);
}
