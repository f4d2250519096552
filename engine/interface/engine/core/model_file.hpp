#pragma once

#include <functional>

#include <durcast/engine/model_set.hpp>

namespace durcast::detail {

/// Of a model's learnt state, which unlike its parameters is not for editing by hand.
std::uint32_t learnt_checksum(const ModelSpec& spec);
/// Adds to what a symbol's horizons have learnt those horizons that only the stored entry has.
void keep_other_horizons(const LearntHorizons& stored, LearntHorizons& learnt);
/// An indent of -1 puts it on one line.
std::string model_file_text(const ModelSet& models, int indent);
/// As ModelSet::save. Each of `streams` is copied, completed and written in turn, so that what all
/// of them have learnt is never in memory at once.
void save_model_file(const std::string& path, const ModelSet& models,
                     const std::function<void(StreamModels&)>& complete);
/// As ModelSet::load, but it may have no streams. `name` is what messages call the text.
ModelSet parse_model_file(std::string name, std::string_view text);

}  // namespace durcast::detail
