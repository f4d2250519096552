#pragma once

#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <string>

namespace durcast::detail {

/// The names of the files in a state folder.
struct StateFiles {
  std::filesystem::path folder;

  [[nodiscard]] std::string lock() const { return folder / "lock"; }
  [[nodiscard]] std::string checkpoint() const { return folder / "checkpoint"; }
  [[nodiscard]] std::string previous_checkpoint() const { return folder / "checkpoint.previous"; }
  [[nodiscard]] std::string journal(std::uint64_t number) const {
    return folder / ("journal-" + std::to_string(number));
  }
  /// The file that collects the broken ends that were cut off the outputs.
  [[nodiscard]] std::string set_aside() const { return folder / "set-aside"; }

  /// 0 unless the file is one of the journals.
  [[nodiscard]] std::uint64_t journal_number(const std::filesystem::path& file) const {
    const std::string name = file.filename();
    const auto number = std::strtoull(name.c_str() + (name.find('-') + 1), nullptr, 10);
    return file == journal(number) ? number : 0;
  }
  /// Whether the file is a checkpoint that a crash left half written.
  [[nodiscard]] bool is_unfinished(const std::string& file) const {
    return file.starts_with(checkpoint() + ".tmp") ||
           file.starts_with(previous_checkpoint() + ".tmp");
  }
  [[nodiscard]] bool include(const std::string& file) const {
    return file == lock() || file == checkpoint() || file == previous_checkpoint() ||
           file == set_aside() || journal_number(file) > 0 || is_unfinished(file);
  }
};

}  // namespace durcast::detail
