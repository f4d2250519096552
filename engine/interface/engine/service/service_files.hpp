#pragma once

#include <string>
#include <vector>

#include <durcast/engine/service.hpp>

// The files that a service writes and reads.

namespace durcast::detail {

/// What a file's name asks for, under any ending of compression; CSV if it does not say.
OutputFormat format_of_name(const std::string& path);

/// Compares all of a service's files, and these others of the same command, as `check_output_paths`
/// does. None may be one of the state folder's own.
void check_service_files(const ServiceOptions& options, std::vector<std::string> written = {},
                         std::vector<std::string> read = {});

}  // namespace durcast::detail
