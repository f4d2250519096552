#include "support/files.hpp"

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>

#include <archive.h>
#include <archive_entry.h>
#include <zlib.h>
#include <zstd.h>

namespace test {

namespace fs = std::filesystem;

namespace {

std::string archived(int format, int filter,
                     const std::vector<std::pair<std::string, std::string>>& files) {
  const Folder folder;
  archive* const writer = archive_write_new();
  archive_write_set_format(writer, format);
  archive_write_add_filter(writer, filter);
  archive_write_open_filename(writer, folder.path("packed").c_str());
  for (const auto& [name, content] : files) {
    archive_entry* const entry = archive_entry_new();
    archive_entry_set_pathname(entry, name.c_str());
    archive_entry_set_filetype(entry, AE_IFREG);
    archive_entry_set_size(entry, std::ssize(content));
    archive_write_header(writer, entry);
    archive_write_data(writer, content.data(), content.size());
    archive_entry_free(entry);
  }
  archive_write_free(writer);
  return folder.read("packed");
}

}  // namespace

Folder::Folder() : path_(fs::temp_directory_path() / "durcast-test-XXXXXX") {
  if (::mkdtemp(path_.data()) == nullptr) throw std::runtime_error("cannot make " + path_);
}

Folder::~Folder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

std::string Folder::path(std::string_view name) const { return fs::path(path_) / name; }

std::string Folder::write(std::string_view name, std::string_view content) {
  std::ofstream(fs::path(path_) / name, std::ios::binary) << content;
  return path(name);
}

std::string Folder::read(std::string_view name) const {
  std::ostringstream content;
  content << std::ifstream(path(name), std::ios::binary).rdbuf();
  return content.str();
}

std::string gzipped(std::string_view content) {
  const Folder folder;
  gzFile file = gzopen(folder.path("packed").c_str(), "wb");
  gzwrite(file, content.data(), static_cast<unsigned>(content.size()));
  gzclose(file);
  return folder.read("packed");
}

std::string zstd_packed(std::string_view content) {
  std::string packed(ZSTD_compressBound(content.size()), '\0');
  ZSTD_CCtx* const context = ZSTD_createCCtx();
  ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1);
  packed.resize(
      ZSTD_compress2(context, packed.data(), packed.size(), content.data(), content.size()));
  ZSTD_freeCCtx(context);
  return packed;
}

std::string xz_packed(std::string_view content) {
  return archived(ARCHIVE_FORMAT_RAW, ARCHIVE_FILTER_XZ, {{"data", std::string(content)}});
}

std::string bzip2_packed(std::string_view content) {
  return archived(ARCHIVE_FORMAT_RAW, ARCHIVE_FILTER_BZIP2, {{"data", std::string(content)}});
}

std::string tarred(const std::vector<std::pair<std::string, std::string>>& files) {
  return archived(ARCHIVE_FORMAT_TAR_PAX_RESTRICTED, ARCHIVE_FILTER_NONE, files);
}

std::string zipped(const std::vector<std::pair<std::string, std::string>>& files) {
  return archived(ARCHIVE_FORMAT_ZIP, ARCHIVE_FILTER_NONE, files);
}

std::string text_of(std::span<const durcast::Note> notes) {
  std::string text;
  for (const durcast::Note& note : notes) {
    if (!text.empty()) text += '\n';
    text += note.severity == durcast::Note::Severity::note ? note.text : to_string(note);
  }
  return text;
}

std::vector<std::string> lines_of(std::string_view text) {
  std::vector<std::string> lines;
  std::istringstream stream{std::string(text)};
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

std::vector<durcast::Event> read_events(const std::vector<std::string>& paths,
                                        const durcast::FeedOptions& options) {
  durcast::Feed feed(paths, options);
  std::vector<durcast::Event> events;
  for (std::vector<durcast::Event> batch; feed.read(batch);) {
    events.insert(events.end(), batch.begin(), batch.end());
  }
  return events;
}

std::string text_of(std::span<const durcast::Event> events) {
  using namespace durcast;
  std::ostringstream text;
  for (const Event& event : events) {
    text << to_string(event.time) << ' ' << event.symbol.name();
    if (event.kind == EventKind::gap) text << " gap " << to_string(event.cause);
    if (event.kind == EventKind::quote)
      text << " quote " << to_string(event.bid) << ' ' << to_string(event.ask);
    if (event.kind == EventKind::trade) {
      text << " trade " << (event.price == Price::unknown() ? "?" : to_string(event.price)) << ' '
           << to_string(event.size);
    }
    if (event.side != Side::unknown) text << (event.side == Side::buy ? " buy" : " sell");
    if (event.trade_id != 0) text << " #" << event.trade_id;
    text << '\n';
  }
  return text.str();
}

std::string sample(std::string_view name) {
  return fs::path(DURCAST_SOURCE_DIR) / "tests/samples" / name;
}

std::string real_data(std::string_view name) {
  const char* const given = std::getenv("DURCAST_DATA");
  return fs::path(given != nullptr ? given : DURCAST_SOURCE_DIR "/../shared/data") / name;
}

bool lacks_real_data() {
  if (fs::exists(real_data("ibm-1990.csv"))) return false;
  std::cout << "SKIPPED: there is no real tick data in " << real_data("") << '\n';
  return true;
}

}  // namespace test
