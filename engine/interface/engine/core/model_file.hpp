#pragma once

#include <functional>

#include <durcast/engine/model_set.hpp>

namespace durcast::detail {

/// The checksum of a model's learnt state, which unlike its parameters must not be edited by hand.
std::uint32_t learnt_checksum(const ModelSpec& spec);
/// Copies into `learnt` the state of each horizon that only `stored` has.
void keep_other_horizons(const LearntHorizons& stored, LearntHorizons& learnt);
/// The model file's JSON. An indent of -1 puts it on one line.
std::string model_file_text(const ModelSet& models, int indent);
/// As ModelSet::save, but each entry of `models.streams` is copied, completed and written in turn,
/// so that the learnt state of all the entries is never in memory at once.
void save_model_file(const std::string& path, const ModelSet& models,
                     const std::function<void(StreamModels&)>& complete);
/// As ModelSet::load, but the set may have no streams. `name` names the text in error messages.
ModelSet parse_model_file(std::string name, std::string_view text);

}  // namespace durcast::detail
