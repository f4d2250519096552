#pragma once

#include <span>

#include "command.hpp"

// Made from the commands' own descriptions, so that they cannot fall behind.
namespace durcast::cli {

std::string man_page(std::span<const Command> commands);
/// For bash, zsh or fish. Throws std::invalid_argument.
std::string completion_script(std::span<const Command> commands, const std::string& shell);

}  // namespace durcast::cli
