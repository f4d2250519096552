#pragma once

#include "estimation/maximise.hpp"

// Where, and how, the likelihood of a burst model is searched. It has many local optima.
namespace durcast::detail {

/// Each start gets a short search on at most this many spells. Only the best continues on the whole
/// sample.
inline constexpr std::size_t pilot_spells = 40'000;

/// Narrows a burst model's box to the bursts that this sample can show. One that is far shorter
/// than the clock's tick cannot be measured, and one that is longer than the mean wait is no burst.
void bound_burst_means(std::vector<Axis>& box, const Training& training);

/// `plain` has the plain model's parameters to start from. `nested` is as for Family::estimate.
Optimum search_bursts(const Family& family, const Training& training, const Values& plain,
                      const std::vector<Values>& nested, int max_iterations);

}  // namespace durcast::detail
