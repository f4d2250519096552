#pragma once

#include <string>

#include <durcast/engine/service.hpp>

namespace durcast::cli {

/// What --output-format names or, if it is empty, what the file's name asks for. Throws
/// std::invalid_argument.
OutputFormat output_format_of(const std::string& option, const std::string& path);
/// Throws std::invalid_argument if a terminal would get bytes that are not text.
void check_for_terminal(OutputFormat format, const std::string& path);

}  // namespace durcast::cli
