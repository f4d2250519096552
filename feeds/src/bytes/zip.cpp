#include <filesystem>
#include <stdexcept>

#include <fmt/format.h>
#include <zip.h>

#include "bytes/byte_source.hpp"

namespace durcast::detail {
namespace {

using Archive = std::unique_ptr<zip_t, decltype(&zip_discard)>;

Archive open_archive(const std::string& path) {
  int code = 0;
  Archive archive(zip_open(path.c_str(), ZIP_RDONLY, &code), zip_discard);
  if (archive) return archive;
  zip_error_t error;
  zip_error_init_with_code(&error, code);
  const std::string cause = zip_error_strerror(&error);
  zip_error_fini(&error);
  throw std::runtime_error("the zip archive is damaged or cut short: " + cause);
}

class ZipEntry final : public ByteSource {
 public:
  ZipEntry(const Location& location, ReadControl& control)
      : archive_(open_archive(location.path)),
        file_(zip_fopen(archive_.get(), location.entry.c_str(), 0), zip_fclose),
        control_(control) {
    zip_stat_t status{};
    if (!file_ || zip_stat(archive_.get(), location.entry.c_str(), 0, &status) != 0) {
      throw std::runtime_error(fmt::format("cannot unpack it: {}", zip_strerror(archive_.get())));
    }
    control_.bytes_total += status.size;
    packed_ = std::min<std::uint64_t>(status.comp_size, std::filesystem::file_size(location.path));
  }

  // The library verifies the checksum at the entry's end.
  std::size_t read(std::span<char> buffer) override {
    if (control_.cancelled) throw ReadCancelled{};
    const zip_int64_t count = zip_fread(file_.get(), buffer.data(), buffer.size());
    if (count < 0)
      throw std::runtime_error(
          fmt::format("the zip data is damaged: {}", zip_file_strerror(file_.get())));
    control_.bytes_read += static_cast<std::uint64_t>(count);
    unpacked_ += static_cast<std::uint64_t>(count);
    check_growth(packed_, unpacked_);
    return static_cast<std::size_t>(count);
  }

 private:
  Archive archive_;
  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file_;
  ReadControl& control_;
  std::uint64_t packed_ = 0;
  std::uint64_t unpacked_ = 0;
};

}  // namespace

std::vector<std::string> zip_entries(const Location& archive) {
  try {
    const Archive opened = open_archive(archive.path);
    std::vector<std::string> names;
    for (zip_int64_t i = 0; i < zip_get_num_entries(opened.get(), 0); ++i) {
      const char* const name = zip_get_name(opened.get(), static_cast<zip_uint64_t>(i), 0);
      if (name != nullptr && !std::string_view(name).ends_with('/')) names.emplace_back(name);
    }
    return names;
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", archive.name, error.what()));
  }
}

std::unique_ptr<ByteSource> unzip(const Location& location, ReadControl& control) {
  return std::make_unique<ZipEntry>(location, control);
}

}  // namespace durcast::detail
