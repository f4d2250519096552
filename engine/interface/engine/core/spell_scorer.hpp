#pragma once

#include <functional>
#include <span>

#include <durcast/engine/model_set.hpp>

namespace durcast::detail {

/// Runs an entry's first model over the spells from `first` on, by the same code as an Engine. It
/// gives visit(place, forecast, score) each one's forecast and score, and returns the model's
/// clamps.
std::uint64_t score_spells(
    const StreamModels& entry, std::uint64_t seed, std::span<const Spell> spells, std::size_t first,
    const std::function<void(std::size_t, const Distribution&, Score)>& visit);

}  // namespace durcast::detail
