#include "bursts/burst_search.hpp"

#include "bursts/burst_layout.hpp"
#include "estimation/estimate.hpp"

namespace durcast::detail {
namespace {

constexpr std::size_t pilot_stretches = 10;
constexpr int pilot_steps = 25;

struct BurstStart {
  double log_median;
  double sigma;
  double odds;
};

/// The mode of the sorted log waits up to the median: the one with the most others within ±¼.
double commonest_short_wait(std::span<const double> logs) {
  const auto shorter = logs.first(logs.size() / 2 + 1);
  return std::ranges::max(shorter, {}, [&](double one) {
    return std::ranges::upper_bound(shorter, one + 0.25) -
           std::ranges::lower_bound(shorter, one - 0.25);
  });
}

/// Three starts for the bursts: two broad humps, a spike beside a hump, and two rare humps. Each
/// alone misses the best optimum on some markets.
std::vector<Values> burst_starts(const Training& training, const Values& plain) {
  Values logs;
  for (const Observation& spell : training.spells) logs.push_back(spell.wait.log_seconds);
  std::ranges::sort(logs);
  const auto percentile = [&](std::size_t percent) { return logs[logs.size() * percent / 100]; };
  const std::array<BurstStart, burst_kinds> pairs[] = {
      {{{percentile(10), 0.7, -1.5}, {percentile(35), 1.2, -1.5}}},
      {{{commonest_short_wait(logs), 0.3, -2.5}, {percentile(20), 1.5, -1}}},
      {{{percentile(3), 0.7, -3}, {percentile(20), 0.7, -2}}}};
  std::vector<Values> starts;
  for (const auto& pair : pairs) {
    const BurstLayout<double> p(
        starts.emplace_back(joined(plain, Values(BurstLayout<double>::added))));
    for (std::size_t kind = 0; kind < burst_kinds; ++kind) {
      p.mean(kind) = exp(pair[kind].log_median + square(pair[kind].sigma) / 2) / training.scale;
      p.sigma(kind) = pair[kind].sigma;
      p.odds(kind) = pair[kind].odds;
    }
    p.memory() = 0.9;
    p.feedback() = 1;
  }
  return starts;
}

/// The two kinds can change places without changing the model. This puts the shorter median first.
void sort_kinds(Optimum& optimum) {
  if (optimum.point.empty()) return;
  const BurstLayout<double> p(optimum.point);
  const auto log_median = [&](std::size_t kind) {
    return p.mean(kind) - exp(2 * p.sigma(kind)) / 2;
  };
  if (log_median(0) <= log_median(1)) return;
  optimum.curvature.clear();
  std::ranges::swap_ranges(p.of_kind(0), p.of_kind(1));
  for (std::size_t kind = 0; kind < burst_kinds; ++kind)
    std::swap(p.after(kind, 0), p.after(kind, 1));
}

/// The point that the best of the starts has reached after a short search; empty if none is usable.
Values race(const Family& family, const Training& pilot, const std::vector<Axis>& box,
            const Values& plain, int max_iterations) {
  const Objective objective{box, likelihood_of(family, pilot).evaluate};
  Optimum best;
  for (const Values& start : burst_starts(pilot, plain)) {
    Optimum found =
        approach(objective, point_of(family, start), std::min(pilot_steps, max_iterations));
    if (found.value > best.value) best = std::move(found);
  }
  sort_kinds(best);
  return best.point;
}

}  // namespace

void bound_burst_means(std::vector<Axis>& box, const Training& training) {
  double mean = 0;
  for (const Observation& spell : training.spells)
    mean += spell.wait.seconds / static_cast<double>(training.spells.size());
  for (std::size_t kind = 0; kind < burst_kinds; ++kind) {
    Axis& axis = BurstLayout<Axis>(box).mean(kind);
    axis.lower = std::max(axis.lower, log(training.resolution / training.scale) - 1);
    axis.upper = log(mean / training.scale);
  }
}

Optimum search_bursts(const Family& family, const Training& training, const Values& plain,
                      const std::vector<Values>& nested, int max_iterations) {
  const Objective objective = likelihood_of(family, training);
  const Values leader =
      training.spells.size() <= pilot_spells
          ? race(family, training, objective.box, plain, max_iterations)
          : race(family, {training, pilot_stretches, pilot_spells / pilot_stretches}, objective.box,
                 plain, max_iterations);
  Optimum best = leader.empty() ? Optimum{} : maximise(objective, {leader}, max_iterations);
  // A search from a nested optimum keeps that model's bursts, or finds none if it has none. So it
  // is worth running only if the nested optimum beats the best so far.
  for (const Values& parameters : nested) {
    const Optimum smaller = approach(objective, point_of(family, parameters), 0);
    if (smaller.value > best.value) best = maximise(objective, {smaller.point}, max_iterations);
  }
  sort_kinds(best);
  return best;
}

}  // namespace durcast::detail
