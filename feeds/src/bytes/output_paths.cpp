// Which files a command may write.

#include <filesystem>
#include <stdexcept>

#include <fmt/format.h>
#include <unistd.h>

#include <feeds/address.hpp>
#include <feeds/file_lock.hpp>
#include <feeds/files.hpp>

#include "bytes/location.hpp"
#include "bytes/writing.hpp"

namespace durcast::detail {
namespace {

namespace fs = std::filesystem;

/// A file as the user named it, and where it really is.
struct NamedFile {
  std::string name;
  fs::path path;
};

/// Leaves out addresses, pipes and devices, which hold nothing to destroy.
std::vector<NamedFile> files_among(const std::vector<std::string>& names, const char* dash_is) {
  std::vector<NamedFile> files;
  std::error_code ignored;
  for (const std::string& name : names) {
    const bool is_file =
        name == "-" ? fs::is_regular_file(dash_is, ignored)
                    : !name.empty() && !is_live_address(name) && !fs::is_other(name, ignored);
    if (is_file) files.push_back({name, resolved_path(name == "-" ? dash_is : name)});
  }
  return files;
}

bool are_one_file(const NamedFile& one, const NamedFile& other) {
  std::error_code ignored;
  return one.path == other.path || fs::equivalent(one.path, other.path, ignored);
}

/// Naming either file of a LOBSTER pair reads both.
bool is_other_half(const NamedFile& output, const NamedFile& input) {
  const fs::path path = fs::absolute(unpacked_name(input.name));
  for (const auto& [own, other] :
       {std::pair<std::string_view, std::string_view>{"_message_", "_orderbook_"},
        {"_orderbook_", "_message_"}}) {
    std::string name = path.filename();
    const std::size_t place = name.rfind(own);
    if (place == std::string::npos) continue;
    name.replace(place, own.size(), other);
    return unpacked_name(output.path) == resolved_path(path.parent_path() / name);
  }
  return false;
}

[[noreturn]] void refuse_output(const NamedFile& output, std::string_view cause) {
  throw std::invalid_argument(
      fmt::format("{} is {}, and writing would destroy it; name another file",
                  output.name == "-" ? "standard output" : output.name, cause));
}

void check_writable(const NamedFile& output) {
  std::error_code ignored;
  if (fs::is_directory(output.path, ignored)) {
    errno = EISDIR;
    fail_to_write(output.name);
  }
  const int needed = fs::exists(output.name, ignored) ? X_OK : W_OK;
  if (::access(output.path.parent_path().c_str(), needed) != 0) fail_to_write(output.name);
  const FileLock tried(output.name, FileLock::Missing::ignore);
}

}  // namespace

std::string resolved_path(const std::string& path) {
  constexpr int most_links = 40;
  std::error_code ignored;
  fs::path followed = fs::absolute(path);
  // weakly_canonical does not follow dangling symlinks, so follow them here.
  for (int links = 0; links < most_links && fs::is_symlink(followed, ignored); ++links)
    followed = followed.parent_path() / fs::read_symlink(followed, ignored);
  const fs::path whole = fs::weakly_canonical(followed, ignored);
  if (whole.empty()) return followed;
  return whole.has_filename() ? whole : whole.parent_path();
}

void check_outside_inputs(const std::string& path, const std::vector<std::string>& inputs) {
  const fs::path place = resolved_path(path);
  std::error_code ignored;
  for (const std::string& input : inputs) {
    if (!fs::is_directory(input, ignored)) continue;
    const fs::path within = place.lexically_relative(resolved_path(input));
    if (*within.begin() == ".." || is_hidden(within)) continue;
    throw std::invalid_argument(fmt::format(
        "{} is inside the input folder {}, and would be read as ticks; put it somewhere else", path,
        input));
  }
}

void check_output_paths(const std::vector<std::string>& written,
                        const std::vector<std::string>& read) {
  std::vector<NamedFile> outputs = files_among(written, "/dev/stdout");
  const std::vector<NamedFile> inputs = files_among(read, "/dev/stdin");
  for (auto output = outputs.begin(); output != outputs.end(); ++output) {
    for (const NamedFile& earlier : std::span(outputs.begin(), output)) {
      if (are_one_file(*output, earlier)) refuse_output(*output, "another of the outputs too");
    }
    for (const NamedFile& input : inputs) {
      if (are_one_file(*output, input)) refuse_output(*output, "read by this command");
      if (is_other_half(*output, input))
        refuse_output(*output, "the other half of the LOBSTER pair " + input.name);
    }
  }
  // The shell has opened standard output already.
  std::erase_if(outputs, [](const NamedFile& output) { return output.name == "-"; });
  for (const NamedFile& output : outputs) {
    check_packed_name(output.name);
    check_outside_inputs(output.name, read);
  }
  for (const NamedFile& output : outputs) check_writable(output);
}

}  // namespace durcast::detail
