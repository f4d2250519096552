#pragma once

#include <engine/commands/open_input.hpp>

#include "command.hpp"

// The options of every command that reads ticks.
namespace durcast::cli {

std::vector<Option> input_options(InputOptions& input);
/// For the commands that thin ticks into spells.
std::vector<Option> stream_options(InputOptions& input);
Option bad_prints_option(InputOptions& input);
Option covariate_option(InputOptions& input);

/// Empty unless the calendar is a file.
std::string calendar_path(const InputOptions& input);
/// The files that the command reads, which no output may overwrite.
std::vector<std::string> files_read(const InputOptions& input);

}  // namespace durcast::cli
