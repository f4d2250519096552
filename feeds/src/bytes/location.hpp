#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/read_control.hpp"

namespace durcast::detail {

class Bytes;
struct Frame;
class TemporaryFile;

/// The regular files in a zip or tar archive, and how to reach each without reading the others.
struct ArchiveIndex {
  /// A tar archive can be read from any header. A zip archive is always opened as a whole, and its
  /// entries are counted.
  struct Place {
    std::uint64_t offset = 0;
    std::size_t entries_before = 0;
    std::uint64_t length = 0;
  };

  bool zip = false;
  std::map<std::string, Place> files;
  /// For a zip archive with many files: their concatenated contents, to which the offsets and
  /// lengths in `files` then refer.
  std::shared_ptr<const TemporaryFile> unpacked;
};

/// Where an input's bytes are.
struct Location {
  /// What messages call the input.
  std::string name;
  /// A file, or "-".
  std::string path;
  /// The member's name, if `path` is an archive.
  std::string entry;
  /// A pipe that has already been opened and peeked at. The input's only reader takes it over.
  std::shared_ptr<std::unique_ptr<Bytes>> pipe;
  /// The later parts of a rotated journal.
  std::vector<std::string> later_parts;
  /// Null unless the file is an archive.
  std::shared_ptr<const ArchiveIndex> archive;
  /// Keeps the file alive, if `path` names a temporary copy.
  std::shared_ptr<const TemporaryFile> copy;
  /// Null unless the input is a table in memory, which has no path.
  std::shared_ptr<const Frame> frame;
  /// The keys and values of the folders named like symbol=IBM that lie between the input and the
  /// folder or archive that the user named. Each is a column with one value, and no key is
  /// repeated.
  std::vector<std::pair<std::string, std::string>> partition;
  /// Appended to --columns: roles that were detected in other inputs with the same header.
  std::string more_columns;

  /// Whether the input can be reopened, which look-ahead requires.
  [[nodiscard]] bool is_file() const;
  /// The last part of its name, in which vendors keep the symbol and the date.
  [[nodiscard]] std::string file_name() const;
};

/// A finished part of a rotated file: a.000007.csv and a.000007.csv.gz are each part 7 of a.csv.
struct FilePart {
  /// The rotated file's path, without any compression suffix.
  std::string whole;
  std::uint64_t number;
};
std::optional<FilePart> part_of(const std::string& path);

/// The inputs that a location stands for: itself, or the files in a folder or an archive, by
/// name. Notes, checksums and leftovers among those are left out. Throws std::runtime_error.
std::vector<Location> expand(const Location& location, ReadControl& control);

/// Whether a file at this path within a folder or an archive is left out as hidden.
bool is_hidden(const std::string& relative);

/// Whether bytes start an archive or a format with its index at the end, which a pipe cannot give.
bool needs_random_access(std::string_view start);

/// The file of this name in the same folder or archive, however it is packed.
std::optional<Location> find_beside(const Location& location, const std::string& file_name,
                                    ReadControl& control);

}  // namespace durcast::detail
