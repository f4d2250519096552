#include <algorithm>
#include <filesystem>
#include <fstream>

#include <fmt/format.h>

#include <feeds/files.hpp>

#include "bytes/location.hpp"

namespace durcast::detail {
namespace {

/// Finished parts get moved away, so a hidden file beside them remembers the highest number.
std::string counter_path(const std::string& whole) {
  std::filesystem::path name = unpacked_name(whole);
  return name.replace_filename('.' + name.filename().string() + ".last-part");
}

}  // namespace

std::string part_path(const std::string& whole, std::uint64_t number) {
  const std::string bare = unpacked_name(whole);
  std::filesystem::path name = bare;
  name.replace_extension(fmt::format(".{:06}{}", number, name.extension().string()));
  return name.string() + whole.substr(bare.size());
}

std::optional<FilePart> part_of(const std::string& path) {
  const std::filesystem::path name = unpacked_name(path);
  for (const bool has_extension : {true, false}) {
    const std::filesystem::path numbered = has_extension ? name.stem() : name.filename();
    const std::string number = numbered.extension();
    // A dot and 6 to 11 digits, since `part_path` pads the number to six.
    constexpr std::size_t shortest_suffix = 7;
    constexpr std::size_t longest_suffix = 12;
    if (number.size() < shortest_suffix || number.size() > longest_suffix ||
        number.find_first_not_of("0123456789", 1) != std::string::npos)
      continue;
    const std::string file =
        numbered.stem().string() + (has_extension ? name.extension() : "").string();
    FilePart part{std::filesystem::path(name).replace_filename(file),
                  std::stoull(number.substr(1))};
    if (part_path(part.whole, part.number) == name.string()) return part;
  }
  return {};
}

std::map<std::uint64_t, std::string> parts_of(const std::string& whole) {
  const std::filesystem::path name = std::filesystem::absolute(unpacked_name(whole));
  std::map<std::uint64_t, std::string> parts;
  std::error_code ignored;
  for (const std::filesystem::path& file :
       std::filesystem::directory_iterator(name.parent_path(), ignored)) {
    const auto part = part_of(file.filename());
    if (!part || part->whole != name.filename()) continue;
    // While a part is being compressed it has two files, and the one with the shorter name is
    // whole.
    std::string& path = parts[part->number];
    if (path.empty() || file.string().size() < path.size()) path = file;
  }
  return parts;
}

std::uint64_t last_part_of(const std::string& whole) {
  std::uint64_t last = 0;
  std::ifstream(counter_path(whole)) >> last;
  const auto parts = parts_of(whole);
  return parts.empty() ? last : std::max(last, parts.rbegin()->first);
}

std::uint64_t finish_part(const std::string& whole) {
  const std::uint64_t number = last_part_of(whole) + 1;
  // The number is saved before the rename, so that a crash at any point cannot cause its reuse.
  replace_file(counter_path(whole), fmt::format("{}\n", number));
  std::filesystem::rename(whole, part_path(whole, number));
  return number;
}

}  // namespace durcast::detail
