#include <algorithm>
#include <filesystem>

#include <fmt/format.h>

#include <feeds/files.hpp>

namespace durcast::detail {

std::string FilePart::path() const {
  std::filesystem::path name = whole;
  return name.replace_extension(fmt::format(".{:06}{}", number, name.extension().string()));
}

std::optional<FilePart> part_of(const std::string& path) {
  const std::filesystem::path name = path;
  for (const bool has_extension : {true, false}) {
    const std::filesystem::path numbered = has_extension ? name.stem() : name.filename();
    const std::string number = numbered.extension();
    if (number.size() < 7 || number.size() > 12 ||
        number.find_first_not_of("0123456789", 1) != std::string::npos)
      continue;
    const std::string file =
        numbered.stem().string() + (has_extension ? name.extension() : "").string();
    FilePart part{std::filesystem::path(name).replace_filename(file),
                  std::stoull(number.substr(1))};
    if (part.path() == path) return part;
  }
  return {};
}

std::uint64_t last_part_of(const std::string& whole) {
  const std::filesystem::path name = std::filesystem::absolute(whole);
  std::uint64_t last = 0;
  for (const std::filesystem::path& file :
       std::filesystem::directory_iterator(name.parent_path())) {
    const auto part = part_of(file.filename());
    if (part && part->whole == name.filename()) last = std::max(last, part->number);
  }
  return last;
}

}  // namespace durcast::detail
