#include "bytes/location.hpp"

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "bytes/byte_source.hpp"

namespace durcast::detail {
namespace {

namespace fs = std::filesystem;

bool is_hidden(const fs::path& relative) {
  return std::ranges::any_of(relative, [](const fs::path& part) {
    return (part.string().starts_with('.') && part != ".") || part == "__MACOSX";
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
  const bool reports_on_a_table =
      file.ends_with(".txt") &&
      std::ranges::binary_search(all, fs::path(name).replace_extension(".csv").string());
  const auto has = [&](const fs::path& other) {
    return std::ranges::binary_search(all, other.string());
  };
  const bool repeats_a_file =
      ((file.ends_with(".gz") || file.ends_with(".zst") || file.ends_with(".zip")) &&
       has(fs::path(name).replace_extension())) ||
      (file.ends_with(".zip") && has(fs::path(name).replace_extension(".csv")));
  return reports_on_a_table || repeats_a_file || std::ranges::count(whole, file) > 0 ||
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

std::vector<Location> expand_zip(const Location& location, ReadControl& control) {
  const std::vector<std::string> entries = zip_entries(location);
  if (std::ranges::count(entries, "[Content_Types].xml") +
          std::ranges::count(entries, "content.xml") >
      0) {
    throw std::runtime_error(location.name +
                             ": it is a spreadsheet's workbook; save the sheet as CSV");
  }
  std::vector<Location> found;
  for (const std::string& entry : data_among(entries, location, control)) {
    found.push_back({location.name + '/' + entry, location.path, entry});
  }
  return found;
}

}  // namespace

bool Location::is_file() const {
  std::error_code ignored;
  return path != "-" && !fs::is_other(path, ignored);
}

std::string Location::file_name() const { return fs::path(name).filename(); }

std::vector<Location> expand(const Location& location, ReadControl& control) {
  if (is_zip(location)) return expand_zip(location, control);
  std::error_code ignored;
  if (location.path == "-" || !fs::is_directory(location.path, ignored)) return {location};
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

std::optional<Location> find_beside(const Location& location, const std::string& file_name,
                                    ReadControl& control) {
  fs::path bare = file_name;
  if (bare.extension() == ".gz" || bare.extension() == ".zst") bare.replace_extension();
  const std::vector<std::string> entries =
      location.entry.empty() ? std::vector<std::string>{} : zip_entries(location);
  for (const std::string& name :
       {file_name, bare.string(), bare.string() + ".gz", bare.string() + ".zst",
        bare.string() + ".zip", bare.stem().string() + ".zip"}) {
    const std::string entry = fs::path(location.entry).replace_filename(name);
    if (std::ranges::count(entries, entry) > 0)
      return Location{fs::path(location.name).replace_filename(name), location.path, entry};
    const std::string path = fs::path(location.path).replace_filename(name);
    if (fs::exists(path)) return expand({path, path}, control).front();
  }
  return {};
}

}  // namespace durcast::detail
