#include "service/output/file_output.hpp"

#include <filesystem>
#include <fstream>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

std::uint32_t checksum_before(const std::string& path, std::uint64_t length) {
  std::string bytes(std::min<std::uint64_t>(length, 256), '\0');
  std::ifstream(path, std::ios::binary)
      .seekg(static_cast<std::streamoff>(length - bytes.size()))
      .read(bytes.data(), std::ssize(bytes));
  return checksum(bytes);
}

}  // namespace

FileOutput::FileOutput(OutputMarks::Role role, std::string path)
    : role_(role), path_(std::move(path)) {
  std::error_code ignored;
  if (path_ == "-" || std::filesystem::is_other(path_, ignored)) return;
  absolute_path_ = std::filesystem::weakly_canonical(std::filesystem::absolute(path_));
}

std::uint64_t FileOutput::length_on_disk() const {
  std::error_code error;
  const auto length = std::filesystem::file_size(absolute_path_, error);
  return error ? 0 : length;
}

bool FileOutput::resume(const OutputMarks* marks) {
  if (marks == nullptr || !has_content() || marks->files[role_].path != absolute_path_)
    return false;
  const OutputMarks::File& mark = marks->files[role_];
  if (length_on_disk() < mark.length || checksum_before(path_, mark.length) != mark.checksum) {
    throw std::runtime_error(
        path_ + " is not as it was at the last checkpoint; move it away or name another file");
  }
  open_after(mark.length);
  return true;
}

void FileOutput::mark(OutputMarks& marks) {
  if (absolute_path_.empty()) return;
  marks.files[role_] = {absolute_path_, file().length(),
                        checksum_before(absolute_path_, file().length())};
}

void FileOutput::truncate() {
  if (!absolute_path_.empty()) file().cut();
}

}  // namespace durcast::detail
