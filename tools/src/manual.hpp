#pragma once

#include <span>

#include "command.hpp"

// Generated from the commands' own descriptions, so that it cannot go out of date.
namespace durcast::cli {

std::string man_page(std::span<const Command> commands);
/// For bash, zsh or fish. Throws std::invalid_argument.
std::string completion_script(std::span<const Command> commands, const std::string& shell);

}  // namespace durcast::cli
