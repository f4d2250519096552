#include "finding/series.hpp"

#include <algorithm>
#include <numeric>
#include <set>

namespace durcast::detail {

Series::Series(std::size_t rows, const ColumnProfile* symbol, const ColumnProfile* suffix)
    : symbols_(rows), order_(rows) {
  std::iota(order_.begin(), order_.end(), 0);
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> numbers;
  for (std::size_t row = 0; row < rows && symbol != nullptr; ++row) {
    const std::pair name{symbol->word_places[row],
                         suffix == nullptr ? 0 : suffix->word_places[row]};
    symbols_[row] = numbers.try_emplace(name, numbers.size()).first->second;
  }
}

void Series::reorder(const std::vector<Time>& times, bool reverse) {
  if (reverse) std::ranges::reverse(order_);
  std::ranges::stable_sort(order_, {}, [&](std::size_t row) { return times[row]; });
  movements_.clear();
}

Steps Series::steps_of(const std::vector<Time>& times) const {
  Steps steps;
  for_each_step([&](std::size_t row) { return !times.empty() && times[row] != no_stamp; },
                [&](std::size_t before, std::size_t row) { steps.add(times[before], times[row]); });
  return steps;
}

bool Series::accumulates(const ColumnProfile& column) const {
  // Tells a running total from sizes. Sizes may rise a few times by chance, but not by steps that
  // are small relative to their level, nor with long runs of repeats between rises.
  constexpr double small_step = 0.2;
  constexpr std::size_t least_steps = 5;
  constexpr std::size_t long_rest = 30;
  constexpr double uneven = 1.01;
  constexpr double most_late = 0.15;
  if (!column.numeric) return false;
  // Steps are measured from the day's highest total, because a late snapshot falls below it.
  std::vector<double> highest(symbols_.size(), NAN);
  Steps steps;
  std::size_t late = 0;
  double least = INFINITY;
  double most = 0;
  double lowest = INFINITY;
  for_each_move(column, [&](std::size_t before, std::size_t row) {
    double& high = highest[symbols_[row]];
    const double from = std::fmax(high, column.numbers[before]);
    const double total = column.numbers[row];
    // A single dip is a late snapshot. A second total in a row below the high starts a new day.
    const bool is_late = total < from && total > from / 2 && column.numbers[before] == from;
    high = is_late ? from : total;
    is_late ? void(++late) : steps.add(from, total);
    if (total <= from) return;
    least = std::min(least, total - from);
    most = std::max(most, total - from);
    lowest = std::min(lowest, from);
  });
  if (steps.rises < least_rows || !steps.hardly_fall()) return false;
  if (late == 0 && steps.repeats >= long_rest && steps.rises > least_rows) return true;
  const bool by_small_steps = late == 0 && most < small_step * lowest && steps.all() >= least_steps;
  return most > uneven * least && !is_share(late, steps.all() + late, most_late) &&
         (steps.rises >= long_rise || by_small_steps);
}

void Series::measure_moves(const ColumnProfile& column, Movement& movement) const {
  std::vector<double> moves;
  for_each_step([&](std::size_t row) { return column.numbers[row] > 0; },
                [&](std::size_t before, std::size_t row) {
                  const auto [low, high] = std::minmax(column.numbers[before], column.numbers[row]);
                  moves.push_back((high - low) / low);
                });
  if (moves.empty()) return;
  std::ranges::sort(moves);
  if (moves.back() > 0) movement.least_move = *std::ranges::upper_bound(moves, 0.0);
  movement.usual_move = moves[moves.size() * 4 / 5];
  movement.large_move = moves[moves.size() * 9 / 10];
}

const Movement& Series::movement(const ColumnProfile& column) const {
  const auto [entry, is_new] = movements_.try_emplace(column.index);
  Movement& found = entry->second;
  if (!is_new) return found;
  const Steps& steps = found.steps;
  for_each_move(column, [&](std::size_t before, std::size_t row) {
    found.steps.add(column.numbers[before], column.numbers[row]);
  });
  const std::vector<std::size_t>& words = column.word_places;
  std::set<std::pair<std::size_t, std::size_t>> left;
  for_each_step([&](std::size_t row) { return words[row] != ColumnProfile::blank; },
                [&](std::size_t before, std::size_t row) {
                  Steps& counts = found.word_steps;
                  if (words[row] == words[before]) {
                    ++counts.repeats;
                    return;
                  }
                  ++(left.contains({symbols_[row], words[row]}) ? counts.falls : counts.rises);
                  left.emplace(symbols_[row], words[before]);
                });
  measure_moves(column, found);

  constexpr double largest_price = static_cast<double>(price_limit) / 1e9;
  constexpr double earliest_second = static_cast<double>(earliest_epoch) / 1e9;
  const bool counts_up = steps.rises > 1 && is_share(steps.rises, steps.all(), most_rows);
  const bool counts_down = steps.falls >= long_rise / 2 && steps.falls == steps.all();
  const bool like_seconds = column.whole && steps.falls == 0 &&
                            column.count([](double value) { return value < earliest_second; }) == 0;
  found.counts = column.whole && (counts_up || counts_down);
  found.accumulates = accumulates(column);
  found.wanders =
      column.numeric && !found.counts && !like_seconds &&
      !(steps.rises >= long_rise && steps.hardly_fall()) &&
      column.count([](double value) { return value < 0 || value >= largest_price; }) == 0;
  return found;
}

}  // namespace durcast::detail
