#include <cstdlib>

#include <fmt/format.h>

#include <engine/service/service_files.hpp>
#include <feeds/address.hpp>
#include <feeds/files.hpp>
#include <feeds/parquet_writer.hpp>
#include <feeds/text.hpp>

#include "service/state/state_files.hpp"

namespace durcast::detail {
namespace {

void check_apart_from_state(const std::string& folder, const std::vector<std::string>& paths) {
  const StateFiles state{resolved_path(folder)};
  for (const std::string& path : paths) {
    if (path.empty() || path == "-" || is_live_address(path)) continue;
    const std::string place = resolved_path(path);
    if (place != state.folder && !state.include(place)) continue;
    throw std::invalid_argument(fmt::format(
        "{} belongs to `state_folder={}`, which would destroy it; name another file or folder",
        path, folder));
  }
}

/// A service locks its state folder, not each file in it, so state files are recognised by name.
void check_apart_from_other_states(const std::vector<std::string>& written) {
  for (const std::string& path : written) {
    if (path.empty() || path == "-" || is_live_address(path)) continue;
    const std::filesystem::path place = resolved_path(path);
    const StateFiles state{place.parent_path()};
    std::error_code ignored;
    if (!state.include(place) || !std::filesystem::exists(state.previous_checkpoint(), ignored))
      continue;
    throw std::invalid_argument(
        path + " belongs to the state in its folder, and writing would destroy it; name another");
  }
}

}  // namespace

OutputFormat format_of_name(const std::string& path) {
  const std::string name = lower_case(unpacked_name(path));
  return is_parquet_name(name)                                   ? OutputFormat::parquet
         : name.ends_with(".jsonl") || name.ends_with(".ndjson") ? OutputFormat::jsonl
                                                                 : OutputFormat::csv;
}

void check_service_files(const ServiceOptions& options, std::vector<std::string> written,
                         std::vector<std::string> read) {
  const OutputOptions& outputs = options.outputs;
  if (outputs.format != OutputFormat::none) written.push_back(outputs.path);
  written.insert(written.end(),
                 {outputs.record_path, outputs.diagnostics_path, outputs.horizon_path});
  read.insert(read.end(), options.inputs.begin(), options.inputs.end());
  read.insert(read.end(), {options.live.credentials_file, options.live.ca_file});
  if (const char* const credentials = std::getenv("NATS_CREDS")) read.emplace_back(credentials);
  if (!options.state_folder.empty()) {
    check_outside_inputs(options.state_folder, options.inputs);
    check_apart_from_state(options.state_folder, written);
    check_apart_from_state(options.state_folder, read);
  }
  check_apart_from_other_states(written);
  check_output_paths(written, read);
}

}  // namespace durcast::detail
