#include "bytes/location.hpp"

#include <algorithm>
#include <filesystem>

#include <fmt/format.h>

#include <feeds/files.hpp>
#include <feeds/text.hpp>

#include "bytes/byte_source.hpp"
#include "bytes/signatures.hpp"

namespace durcast::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view packed_endings[] = {".gz", ".zst", ".xz", ".bz2"};

bool has_packed_ending(const fs::path& name) {
  return std::ranges::count(packed_endings, name.extension().string()) > 0;
}

/// What Spark, Hadoop and Dask leave among a table's parts: markers, and the output of tasks that
/// did not finish. Other names that start with an underscore may be a symbol's, as in _GSPC.csv.
bool is_leftover(const std::string& name) {
  static constexpr std::string_view whole[] = {"_temporary", "_spark_metadata", "_success",
                                               "_metadata", "_common_metadata"};
  return std::ranges::any_of(split(lower_case(name), '/'), [](std::string_view part) {
    return std::ranges::count(whole, part) > 0 || part.starts_with("_committed_") ||
           part.starts_with("_started_") || part.ends_with("_$folder$") ||
           part.ends_with("._copying_");
  });
}

/// `all` is sorted.
bool is_companion_file(const std::string& name, const std::vector<std::string>& all) {
  static constexpr std::string_view endings[] = {".checksum", ".sha256", ".md5",
                                                 ".md",       ".pdf",    ".html"};
  static constexpr std::string_view words[] = {"readme", "license", "licence"};
  // What Databento puts beside each download.
  static constexpr std::string_view whole[] = {"condition.json", "manifest.json", "metadata.json",
                                               "symbology.json", "symbology.csv"};
  const std::string file = lower_case(fs::path(name).filename().string());
  const auto has = [&](const fs::path& other) {
    return std::ranges::binary_search(all, other.string());
  };
  const bool reports_on_a_table =
      file.ends_with(".txt") && has(fs::path(name).replace_extension(".csv"));
  const bool repeats_a_file =
      ((has_packed_ending(file) || file.ends_with(".zip")) &&
       has(fs::path(name).replace_extension())) ||
      (file.ends_with(".zip") && has(fs::path(name).replace_extension(".csv")));
  return is_leftover(name) || reports_on_a_table || repeats_a_file ||
         std::ranges::count(whole, file) > 0 ||
         std::ranges::any_of(endings, [&](std::string_view end) { return file.ends_with(end); }) ||
         std::ranges::any_of(
             words, [&](std::string_view word) { return file.find(word) != std::string::npos; });
}

/// The relative paths of all that an archive or a folder holds. Those of folders end in a slash.
std::vector<std::string> members_of(const Location& holder) {
  std::vector<std::string> names;
  if (holder.archive) {
    for (const auto& [name, place] : holder.archive->files) names.push_back(name);
    return names;
  }
  for (const auto& file : fs::recursive_directory_iterator(
           holder.path, fs::directory_options::follow_directory_symlink)) {
    names.push_back(file.path().lexically_relative(holder.path));
    if (file.is_directory()) names.back() += '/';
  }
  return names;
}

std::vector<std::string> data_among(const Location& holder, ReadControl& control) {
  std::vector<std::string> names = members_of(holder);
  std::erase_if(names, [](const std::string& name) { return is_hidden(name); });
  with_name_in_errors(holder.name, [&] {
    refuse_foreign_member(holder.name + '/');
    std::ranges::for_each(names, refuse_foreign_member);
  });
  std::erase_if(names, [](const std::string& name) { return name.ends_with('/'); });
  std::ranges::sort(names);
  std::vector<std::string> data;
  std::ranges::copy_if(names, back_inserter(data),
                       [&](const std::string& name) { return !is_companion_file(name, names); });
  if (data.empty()) throw std::runtime_error(holder.name + ": it holds no tick files");
  if (data.size() < names.size()) {
    control.note(fmt::format(
        "{}: passed over {} of its files as notes, checksums, leftovers or packed copies",
        holder.name, names.size() - data.size()));
  }
  return data;
}

/// Adds the keys of the folders in this relative path. An inner folder's value wins.
void add_partition_keys(const fs::path& relative, Location& location) {
  for (const fs::path& part : relative.parent_path()) {
    const std::string folder = part;
    const std::size_t equals = folder.find('=');
    if (equals == 0 || equals == std::string::npos) continue;
    const std::string key = folder.substr(0, equals);
    std::string value;
    // In a folder name a plus is literal, not a space as in a URL's query.
    for (const char c : folder.substr(equals + 1)) value += c == '+' ? "%2B" : std::string(1, c);
    if (value == "__HIVE_DEFAULT_PARTITION__") value.clear();
    std::erase_if(location.partition, [&](const auto& outer) { return outer.first == key; });
    location.partition.emplace_back(key, percent_decoded(value));
  }
}

/// Adds an index to the location if it is an archive. A compressed archive is first decompressed to
/// a temporary file, because its members are read concurrently and each would otherwise decompress
/// everything before it.
Location with_index(Location location) {
  constexpr std::size_t tar_header_length = 512;
  if (!location.is_file() || location.archive) return location;
  ReadControl uncounted;
  std::unique_ptr<Bytes> bytes;
  bool packed = false;
  try {
    bytes = open_bytes(location, uncounted, Unpack::no);
    packed = is_packed(bytes->held());
    bytes = unpacked(std::move(bytes));
    bytes->peek(tar_header_length);
  } catch (const std::runtime_error&) {
    return location;  // Its reader reports the fault, after any rows that come before it.
  }
  const bool zip = is_zip(bytes->held());
  if (!zip && !is_tar(bytes->held())) return location;
  if (packed) location = spooled(location, *bytes);
  location.archive = std::make_shared<ArchiveIndex>(
      with_name_in_errors(location.name, [&] { return index_archive(location.path, zip); }));
  return location;
}

}  // namespace

bool is_hidden(const std::string& relative) {
  return std::ranges::any_of(fs::path(relative), [](const fs::path& part) {
    return (part.string().starts_with('.') && part != ".") || part == "__MACOSX";
  });
}

std::string unpacked_name(std::string path) {
  while (has_packed_ending(path)) path.erase(path.rfind('.'));
  return path;
}

bool Location::is_file() const {
  std::error_code ignored;
  return path != "-" && !fs::is_other(path, ignored);
}

std::string Location::file_name() const { return fs::path(name).filename(); }

std::vector<Location> expand(const Location& location, ReadControl& control) {
  std::error_code ignored;
  const bool is_folder = location.path != "-" && fs::is_directory(location.path, ignored);
  const Location holder = is_folder ? location : with_index(location);
  if (!is_folder && (!holder.archive || !holder.entry.empty())) return {holder};
  std::vector<Location> found;
  for (const std::string& name : data_among(holder, control)) {
    Location member = holder;
    member.name += (holder.name.ends_with('/') ? "" : "/") + name;
    if (is_folder) member.path = member.name;
    if (holder.archive) member.entry = name;
    add_partition_keys(name, member);
    std::ranges::move(expand(member, control), back_inserter(found));
  }
  return found;
}

bool needs_random_access(std::string_view start) {
  return is_zip(start) || is_tar(start) || is_parquet(start);
}

std::optional<Location> find_beside(const Location& location, const std::string& file_name,
                                    ReadControl& control) {
  fs::path bare = file_name;
  if (has_packed_ending(bare)) bare.replace_extension();
  std::vector<std::string> names = {file_name, bare};
  for (const std::string_view ending : packed_endings)
    names.push_back(bare.string().append(ending));
  names.insert(names.end(), {bare.string() + ".zip", bare.stem().string() + ".zip"});
  for (const std::string& name : names) {
    const std::string entry = fs::path(location.entry).replace_filename(name);
    if (location.archive && location.archive->files.contains(entry)) {
      return Location{.name = fs::path(location.name).replace_filename(name),
                      .path = location.path,
                      .entry = entry,
                      .archive = location.archive,
                      .copy = location.copy};
    }
    const std::string path = fs::path(location.path).replace_filename(name);
    if (fs::exists(path)) return expand({path, path}, control).front();
  }
  return {};
}

}  // namespace durcast::detail
