#pragma once

#include <string>
#include <vector>

#include <durcast/engine/service.hpp>

// The files that a service writes and reads.

namespace durcast::detail {

/// The format that a file's extension asks for, ignoring any compression suffix; CSV by default.
OutputFormat format_of_name(const std::string& path);

/// Runs `check_output_paths` on the service's files, plus the other files that the command writes
/// and reads. No file may be one that the state folder manages.
void check_service_files(const ServiceOptions& options, std::vector<std::string> written = {},
                         std::vector<std::string> read = {});

}  // namespace durcast::detail
