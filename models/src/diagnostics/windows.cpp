#include <algorithm>
#include <cmath>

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

}  // namespace

struct PitWindow::Stretch {
  PitRun series{};
};

PitWindow::PitWindow(std::size_t window)
    : ring_(std::max(window, max_lag) + batch),
      window_(static_cast<std::int64_t>(window)),
      totals_(1) {}

void PitWindow::add(std::span<const double> pits) {
  while (!pits.empty()) {
    const std::size_t count =
        std::min({pits.size(), ring_.size() - next_, batch - static_cast<std::size_t>(pending_)});
    std::int16_t* const levels = &ring_[next_];
    for (std::size_t i = 0; i < count; ++i) {
      const double pit = std::min(std::max(0.0, pits[i]), 1 - 1e-9);
      levels[i] = static_cast<std::int16_t>(static_cast<int>(pit * pit_levels) - pit_levels / 2);
    }
    pits = pits.subspan(count);
    next_ = next_ + count == ring_.size() ? 0 : next_ + count;
    pending_ += static_cast<std::int64_t>(count);
    if (pending_ == batch) absorb();
  }
}

/// Both series from a spell number on, with zeros before the first spell and after the last.
PitWindow::Stretch PitWindow::stretch(std::int64_t from) const {
  Stretch result;
  const std::int64_t skipped = std::max<std::int64_t>(0, -from);
  const std::int64_t available = absorbed_ + pending_ - from - skipped;
  const std::int64_t count = std::min(available, std::int64_t{stretch_length} - skipped);
  std::int64_t start = static_cast<std::int64_t>(next_) - available;
  if (start < 0) start += std::ssize(ring_);
  const std::int64_t before_wrap = std::min(count, std::ssize(ring_) - start);
  std::int16_t* const levels = &result.series[0][skipped];
  std::copy_n(&ring_[start], before_wrap, levels);
  std::copy_n(ring_.data(), count - before_wrap, levels + before_wrap);
  std::transform(levels, levels + count, &result.series[1][skipped], spread_of);
  return result;
}

[[gnu::noinline]] void PitWindow::absorb() {
  const std::int64_t total = absorbed_ + pending_;
  count_into(totals_[0].entered, stretch(absorbed_ - padded_lags).series, pending_, true,
             absorbed_ > 0);
  if (const std::int64_t oldest = std::max<std::int64_t>(0, absorbed_ - window_);
      total - window_ > oldest) {
    count_into(totals_[0].left, stretch(oldest).series, total - window_ - oldest, false, true);
  }
  if (absorbed_ < padded_lags) {
    const Stretch run = stretch(0);
    for (std::size_t s = 0; s < 2; ++s)
      std::copy_n(run.series[s].begin(), padded_lags, totals_[0].first[s].begin());
  }
  absorbed_ = total;
  pending_ = 0;
}

void PitWindow::prefetch(std::size_t count) const {
  detail::prefetch(&ring_[next_]);
  if (pending_ + count >= batch) detail::prefetch(totals_.data());
}

void PitWindow::fill(DiagnosticSums& rolling, DiagnosticSums& cumulative) {
  if (pending_ > 0) absorb();
  cumulative.n = absorbed_;
  cumulative.counts = totals_[0].entered;
  cumulative.head = totals_[0].first;
  const Stretch latest = stretch(absorbed_ - padded_lags);
  for (std::size_t s = 0; s < 2; ++s) {
    std::reverse_copy(latest.series[s].begin(), latest.series[s].begin() + padded_lags,
                      cumulative.tail[s].begin());
  }
  cumulative.last_zone = zone_of(cumulative.tail[0][0]);

  rolling = cumulative;
  rolling.n = std::min(absorbed_, window_);
  const Stretch oldest = stretch(absorbed_ - rolling.n);
  subtract(rolling.counts.bins, totals_[0].left.bins);
  for (std::size_t zone = 0; zone < zone_count; ++zone) {
    subtract(rolling.counts.transitions[zone], totals_[0].left.transitions[zone]);
  }
  for (std::size_t s = 0; s < 2; ++s) {
    rolling.counts.series[s].total -= totals_[0].left.series[s].total;
    subtract(rolling.counts.series[s].products, totals_[0].left.series[s].products);
    std::copy_n(oldest.series[s].begin(), padded_lags, rolling.head[s].begin());
  }
}

void PitWindow::transfer(StateArchive& archive) {
  archive(ring_, next_, pending_, absorbed_, totals_[0].first);
  for (PitCounts* counts : {&totals_[0].entered, &totals_[0].left}) {
    archive(counts->bins, counts->transitions);
    for (LagSums& sums : counts->series) archive(sums.total, sums.products);
  }
  if (!archive.loading()) return;
  const auto [lowest, highest] = std::ranges::minmax(ring_);
  archive.require(next_ < ring_.size() && pending_ >= 0 && pending_ < std::int64_t{batch} &&
                  absorbed_ >= 0 && lowest >= -pit_levels / 2 && highest < pit_levels / 2);
}

MomentWindow::MomentWindow(std::size_t window)
    : ring_(window),
      block_size_(static_cast<std::size_t>(std::sqrt(static_cast<double>(window)))),
      blocks_(window / block_size_) {}

void MomentWindow::close_block() {
  all_closed_.add(open_);
  blocks_[closed_++ % blocks_.size()] = open_;
  open_ = {};
  in_open_ = 0;
}

void MomentWindow::add(std::span<const double> log_scores, const double* durations,
                       const double* forecasts) {
  for (std::size_t i = 0; i < log_scores.size();) {
    const std::size_t count =
        std::min({log_scores.size() - i, ring_.size() - next_, block_size_ - in_open_});
    // A copy, which can stay in registers.
    Moments open = open_;
    auto* const kept = &ring_[next_];
    for (std::size_t k = 0; k < count; ++k)
      open.add(log_scores[i + k], durations[i + k], forecasts[i + k]);
    for (std::size_t k = 0; k < count; ++k)
      kept[k] = {narrowed(log_scores[i + k]), narrowed(durations[i + k]),
                 narrowed(forecasts[i + k])};
    i += count;
    open_ = open;
    next_ = next_ + count == ring_.size() ? 0 : next_ + count;
    in_open_ += count;
    if (in_open_ == block_size_) close_block();
  }
}

void MomentWindow::prefetch(std::size_t count) const {
  detail::prefetch(&ring_[next_], std::min({count, ring_.size() - next_, SpellBlock::capacity}));
  if (in_open_ + count >= block_size_) detail::prefetch(&blocks_[closed_ % blocks_.size()]);
}

void Blocks::add(Diagnostics& diagnostics, std::span<const double> pits, const double* log_scores,
                 const double* seconds, const double* means) {
  with_best_instructions([&] {
    diagnostics.pits_.add(pits);
    diagnostics.moments_.add({log_scores, pits.size()}, seconds, means);
  });
}

void Blocks::prefetch(const Diagnostics& diagnostics, std::size_t spells) {
  diagnostics.pits_.prefetch(spells);
  diagnostics.moments_.prefetch(spells);
}

void MomentWindow::fill(DiagnosticSums& rolling, DiagnosticSums& cumulative) const {
  cumulative.moments = all_closed_;
  cumulative.moments.add(open_);
  if (closed_ * block_size_ + in_open_ <= ring_.size()) {
    rolling.moments = cumulative.moments;
    return;
  }
  rolling.moments = open_;
  const std::size_t before_open = ring_.size() - in_open_;
  for (std::size_t age = 1; age <= before_open / block_size_; ++age) {
    rolling.moments.add(blocks_[(closed_ - age) % blocks_.size()]);
  }
  for (std::size_t i = 0; i < before_open % block_size_; ++i) {
    const auto& [log_score, duration, forecast] = ring_[(next_ + i) % ring_.size()];
    rolling.moments.add(log_score, duration, forecast);
  }
}

void MomentWindow::transfer(StateArchive& archive) {
  archive(ring_, next_, in_open_, closed_, open_.sums, all_closed_.sums);
  for (Moments& block : blocks_) archive(block.sums);
  archive.require(next_ < ring_.size() && in_open_ < block_size_);
}

}  // namespace durcast::detail

void durcast::Diagnostics::add(Score score, double seconds, std::optional<double> mean) noexcept {
  const double forecast = mean.value_or(-1);
  detail::Blocks::add(*this, {&score.pit, 1}, &score.log_score, &seconds, &forecast);
}

void durcast::Diagnostics::transfer(detail::StateArchive& archive) { archive(moments_, pits_); }
