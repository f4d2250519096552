#pragma once

#include <optional>
#include <string>

#include <durcast/engine/engine.hpp>
#include <engine/commands/notes.hpp>

// The file of --save-models, which keeps whatever a run did not use.

namespace durcast::cli {

/// Throws std::invalid_argument if the file holds something other than models.
void check_saved_models(const std::string& path);

/// `stored` is as Service::stored_models gives it. Throws std::runtime_error.
void save_models(const std::string& path, const Engine& engine, std::optional<ModelSet> stored,
                 detail::Notes& notes);

}  // namespace durcast::cli
