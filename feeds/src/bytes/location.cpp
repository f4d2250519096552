#include "bytes/location.hpp"

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>

#include <fmt/format.h>

#include <feeds/files.hpp>
#include <feeds/text.hpp>

#include "bytes/byte_source.hpp"
#include "parquet/parquet_source.hpp"

namespace durcast::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view packed_endings[] = {".gz", ".zst", ".xz", ".bz2"};

bool has_packed_ending(const fs::path& name) {
  return std::ranges::count(packed_endings, name.extension().string()) > 0;
}

/// `all` is sorted.
bool is_companion_file(const std::string& name, const std::vector<std::string>& all) {
  static constexpr std::string_view endings[] = {".checksum", ".sha256", ".md5",
                                                 ".md",       ".pdf",    ".html"};
  static constexpr std::string_view words[] = {"readme", "license", "licence"};
  // What Databento puts beside each download, and Spark and Dask beside a table's parts.
  static constexpr std::string_view whole[] = {"condition.json", "manifest.json",   "metadata.json",
                                               "symbology.json", "symbology.csv",   "_success",
                                               "_metadata",      "_common_metadata"};
  const std::string file = lower_case(fs::path(name).filename().string());
  const bool reports_on_a_table =
      file.ends_with(".txt") &&
      std::ranges::binary_search(all, fs::path(name).replace_extension(".csv").string());
  const auto has = [&](const fs::path& other) {
    return std::ranges::binary_search(all, other.string());
  };
  const bool repeats_a_file =
      ((has_packed_ending(file) || file.ends_with(".zip")) &&
       has(fs::path(name).replace_extension())) ||
      (file.ends_with(".zip") && has(fs::path(name).replace_extension(".csv")));
  return file.starts_with("_committed_") || file.starts_with("_started_") || reports_on_a_table ||
         repeats_a_file || std::ranges::count(whole, file) > 0 ||
         std::ranges::any_of(endings, [&](std::string_view end) { return file.ends_with(end); }) ||
         std::ranges::any_of(
             words, [&](std::string_view word) { return file.find(word) != std::string::npos; });
}

std::vector<std::string> data_among(std::vector<std::string> names, const Location& holder,
                                    ReadControl& control) {
  std::erase_if(names, [](const std::string& name) { return is_hidden(name); });
  std::ranges::sort(names);
  std::vector<std::string> data;
  std::ranges::copy_if(names, back_inserter(data),
                       [&](const std::string& name) { return !is_companion_file(name, names); });
  if (data.empty()) throw std::runtime_error(holder.name + ": it holds no tick files");
  if (data.size() < names.size()) {
    control.note(fmt::format("{}: passed over {} of its files as notes, checksums or packed copies",
                             holder.name, names.size() - data.size()));
  }
  return data;
}

bool is_zip(const Location& location) {
  std::array<char, 4> magic{};
  return location.is_file() && location.entry.empty() &&
         std::ifstream(location.path, std::ios::binary).read(magic.data(), magic.size()) &&
         std::string_view(magic.data(), magic.size()) == zip_magic;
}

/// The same archive, at one of its files.
Location entry_in(Location archive, const std::string& entry) {
  archive.name += '/' + entry;
  archive.entry = entry;
  return archive;
}

std::vector<std::string> entries_of(const Location& archive) {
  if (!archive.tar) return zip_entries(archive);
  std::vector<std::string> names;
  for (const auto& [name, offset] : *archive.tar) names.push_back(name);
  return names;
}

std::vector<Location> expand_archive(const Location& archive, ReadControl& control) {
  const std::vector<std::string> entries = entries_of(archive);
  // These are in the workbooks of Excel, LibreOffice and Numbers.
  for (const char* const part : {"[Content_Types].xml", "content.xml", "Index/Document.iwa"}) {
    if (!archive.tar && std::ranges::count(entries, part) > 0)
      throw std::runtime_error(fmt::format("{}: {}", archive.name, workbook_advice));
  }
  std::vector<Location> found;
  for (const std::string& entry : data_among(entries, archive, control))
    found.push_back(entry_in(archive, entry));
  return found;
}

/// The file with its index, if it is a tar archive. A packed one is unpacked once, since its files
/// are read side by side, and each would otherwise unpack all that comes before it.
std::optional<Location> as_tar(Location location) {
  constexpr std::size_t header_length = 512;
  if (!location.is_file() || !location.entry.empty()) return {};
  ReadControl uncounted;
  std::unique_ptr<Bytes> bytes;
  bool packed = false;
  try {
    bytes = open_bytes(location, uncounted, Unpack::no);
    packed = is_packed(bytes->held());
    bytes = unpacked(std::move(bytes));
    if (!is_tar(bytes->peek(header_length))) return {};
  } catch (const std::runtime_error&) {
    return {};  // Its reader reports the fault, after any rows that come before it.
  }
  if (packed) location = spooled(location, *bytes);
  location.tar = std::make_shared<TarIndex>(tar_entries(location));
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
  if (is_zip(location)) return expand_archive(location, control);
  std::error_code ignored;
  if (location.path == "-" || !fs::is_directory(location.path, ignored)) {
    const std::optional<Location> tar = as_tar(location);
    return tar ? expand_archive(*tar, control) : std::vector{location};
  }
  std::vector<std::string> names;
  for (const auto& file : fs::recursive_directory_iterator(
           location.path, fs::directory_options::follow_directory_symlink)) {
    if (!file.is_directory()) names.push_back(file.path().lexically_relative(location.path));
  }
  std::vector<Location> found;
  for (const std::string& name : data_among(std::move(names), location, control)) {
    const std::string path = fs::path(location.path) / name;
    std::ranges::move(expand({path, path}, control), back_inserter(found));
  }
  return found;
}

bool needs_random_access(std::string_view start) {
  return start.starts_with(zip_magic) || is_tar(start) || is_parquet(start);
}

std::optional<Location> find_beside(const Location& location, const std::string& file_name,
                                    ReadControl& control) {
  fs::path bare = file_name;
  if (has_packed_ending(bare)) bare.replace_extension();
  std::vector<std::string> names = {file_name, bare};
  for (const std::string_view ending : packed_endings)
    names.push_back(bare.string().append(ending));
  names.insert(names.end(), {bare.string() + ".zip", bare.stem().string() + ".zip"});
  const std::vector<std::string> entries =
      location.entry.empty() ? std::vector<std::string>{} : entries_of(location);
  for (const std::string& name : names) {
    const std::string entry = fs::path(location.entry).replace_filename(name);
    if (std::ranges::count(entries, entry) > 0) {
      return Location{.name = fs::path(location.name).replace_filename(name),
                      .path = location.path,
                      .entry = entry,
                      .tar = location.tar,
                      .copy = location.copy};
    }
    const std::string path = fs::path(location.path).replace_filename(name);
    if (fs::exists(path)) return expand({path, path}, control).front();
  }
  return {};
}

}  // namespace durcast::detail
