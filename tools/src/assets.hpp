#pragma once

#include <string_view>

namespace durcast::cli {

/// The content of a file in tools/assets, which the build puts into the program.
std::string_view asset(std::string_view name);

}  // namespace durcast::cli
