#include <algorithm>
#include <cmath>

#include <durcast/models/diagnostics.hpp>
#include <models/state_archive.hpp>
#include <models/step_memory.hpp>

namespace durcast::detail {
namespace {

constexpr std::size_t stretch_length = 2 * PitWindow::batch + 16;
constexpr std::int64_t padded_lags = max_lag;

constexpr auto zone_of_percent = [] {
  std::array<std::uint8_t, 100> zones{};
  for (std::size_t zone = 0; zone < zone_count; ++zone) {
    for (int p = zone_edges_percent[zone]; p < zone_edges_percent[zone + 1]; ++p) {
      zones[p] = static_cast<std::uint8_t>(zone);
    }
  }
  return zones;
}();

unsigned percent_of(std::int16_t level) {
  return static_cast<unsigned>(level + pit_levels / 2) / (pit_levels / 100);
}
int zone_of(std::int16_t level) { return zone_of_percent[percent_of(level)]; }

/// (z − ½)², scaled and shifted to the same range as the levels.
std::int16_t spread_of(std::int16_t level) {
  const auto centred = static_cast<std::int16_t>(2 * level + 1);
  return static_cast<std::int16_t>(((centred * centred) >> 13) - 3906);
}

/// Counts `count` values. Each pairs with those that follow it or, looking back, precede it.
void count_into(PitCounts& counts,
                const std::array<std::array<std::int16_t, stretch_length>, 2>& run,
                std::int64_t count, bool looking_back, bool first_has_partner) {
  const std::size_t offset = looking_back ? max_lag : 0;
  const std::int16_t* const levels = &run[0][offset];
  for (std::int64_t i = 0; i < count; ++i) ++counts.bins[percent_of(levels[i]) / (100 / pit_bins)];
  const std::int16_t* const earlier = looking_back ? levels - 1 : levels;
  for (std::int64_t i = first_has_partner ? 0 : 1; i < count; ++i) {
    ++counts.transitions[zone_of(earlier[i])][zone_of(earlier[i + 1])];
  }
  for (std::size_t s = 0; s < run.size(); ++s) {
    std::array<std::int16_t, PitWindow::batch> values{};
    std::copy_n(&run[s][offset], count, values.begin());
    std::array<std::int32_t, PitWindow::batch> products;
    lag_products(values.data(), run[s].data(), products.data());
    LagSums& sums = counts.series[s];
    std::int32_t total = 0;
    for (const std::int16_t value : values) total += value;
    sums.total += total;
    if (looking_back) std::reverse(products.begin(), products.begin() + max_lag + 1);
    for (std::size_t lag = 0; lag <= max_lag; ++lag) sums.products[lag] += products[lag];
  }
}

template <class Counts>
void subtract(Counts& from, const Counts& taken) {
  for (std::size_t i = 0; i < from.size(); ++i) from[i] -= taken[i];
}

}  // namespace

struct PitWindow::Stretch {
  std::array<std::array<std::int16_t, stretch_length>, 2> series{};
};

PitWindow::PitWindow(std::size_t window)
    : ring_(std::max(window, max_lag) + batch), window_(static_cast<std::int64_t>(window)) {}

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

void PitWindow::absorb() {
  const std::int64_t total = absorbed_ + pending_;
  count_into(entered_, stretch(absorbed_ - padded_lags).series, pending_, true, absorbed_ > 0);
  if (const std::int64_t oldest = std::max<std::int64_t>(0, absorbed_ - window_);
      total - window_ > oldest) {
    count_into(left_, stretch(oldest).series, total - window_ - oldest, false, true);
  }
  if (absorbed_ < padded_lags) {
    const Stretch run = stretch(0);
    for (std::size_t s = 0; s < 2; ++s)
      std::copy_n(run.series[s].begin(), padded_lags, first_[s].begin());
  }
  absorbed_ = total;
  pending_ = 0;
}

void PitWindow::add_next_memory(ByteRanges& ranges) const {
  ranges.add(&ring_[next_], 1);
  if (pending_ + 1 < std::int64_t{batch}) return;
  ranges.add(&entered_, sizeof entered_);
  ranges.add(&left_, sizeof left_);
}

void PitWindow::fill(DiagnosticSums& rolling, DiagnosticSums& cumulative) {
  if (pending_ > 0) absorb();
  cumulative.n = absorbed_;
  cumulative.counts = entered_;
  cumulative.head = first_;
  const Stretch latest = stretch(absorbed_ - padded_lags);
  for (std::size_t s = 0; s < 2; ++s) {
    std::reverse_copy(latest.series[s].begin(), latest.series[s].begin() + padded_lags,
                      cumulative.tail[s].begin());
  }
  cumulative.last_zone = zone_of(cumulative.tail[0][0]);

  rolling = cumulative;
  rolling.n = std::min(absorbed_, window_);
  const Stretch oldest = stretch(absorbed_ - rolling.n);
  subtract(rolling.counts.bins, left_.bins);
  for (std::size_t zone = 0; zone < zone_count; ++zone) {
    subtract(rolling.counts.transitions[zone], left_.transitions[zone]);
  }
  for (std::size_t s = 0; s < 2; ++s) {
    rolling.counts.series[s].total -= left_.series[s].total;
    subtract(rolling.counts.series[s].products, left_.series[s].products);
    std::copy_n(oldest.series[s].begin(), padded_lags, rolling.head[s].begin());
  }
}

void PitWindow::transfer(StateArchive& archive) {
  archive(ring_, next_, pending_, absorbed_, first_);
  for (PitCounts* counts : {&entered_, &left_}) {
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

void MomentWindow::add_next_memory(ByteRanges& ranges) const {
  ranges.add(&ring_[next_], 1);
  if (in_open_ + 1 == block_size_) ranges.add(&blocks_[closed_ % blocks_.size()], sizeof(Moments));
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

void durcast::Diagnostics::transfer(detail::StateArchive& archive) { archive(moments_, pits_); }
