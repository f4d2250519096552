#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "read_control.hpp"

namespace durcast::detail {

class Bytes;
class TemporaryFile;

/// Where each of a tar archive's files has its header.
using TarIndex = std::map<std::string, std::uint64_t>;

/// Where an input's bytes are.
struct Location {
  /// What messages call the input.
  std::string name;
  /// A file, or "-".
  std::string path;
  /// Its name within the file, if that is an archive.
  std::string entry;
  /// A pipe that has been looked into already, for the one reader that it will have.
  std::shared_ptr<std::unique_ptr<Bytes>> pipe;
  /// The files in which a rotated journal goes on.
  std::vector<std::string> later_parts;
  /// Null unless the file is a tar archive.
  std::shared_ptr<const TarIndex> tar;
  /// Keeps the file in being, if it is a temporary copy.
  std::shared_ptr<const TemporaryFile> copy;
  /// Null unless it is a table in memory, which has no path.
  std::shared_ptr<const Frame> frame;

  /// Whether it can be opened again, and so looked ahead in.
  [[nodiscard]] bool is_file() const;
  /// The last part of its name, in which vendors keep the symbol and the date.
  [[nodiscard]] std::string file_name() const;
};

/// The inputs that a location stands for: itself, or the files in a folder or an archive, by
/// name. Notes and checksums among those are left out. Throws std::runtime_error.
std::vector<Location> expand(const Location& location, ReadControl& control);

/// Whether a file at this path within a folder or an archive is left out as hidden.
bool is_hidden(const std::string& relative);

/// Whether bytes start an archive or a format with its index at the end, which a pipe cannot give.
bool needs_random_access(std::string_view start);

/// The file of this name in the same folder or archive, however it is packed.
std::optional<Location> find_beside(const Location& location, const std::string& file_name,
                                    ReadControl& control);

}  // namespace durcast::detail
