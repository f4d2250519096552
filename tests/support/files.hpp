#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/feed.hpp>

namespace test {

/// A temporary folder, removed with its content.
class Folder {
 public:
  Folder();
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder();

  [[nodiscard]] std::string path(std::string_view name = "") const;
  /// Returns the file's path.
  std::string write(std::string_view name, std::string_view content);
  [[nodiscard]] std::string read(std::string_view name) const;

 private:
  std::string path_;
};

std::string gzipped(std::string_view content);
std::string zstd_packed(std::string_view content);
std::string xz_packed(std::string_view content);
std::string bzip2_packed(std::string_view content);
/// From names and contents.
std::string zipped(const std::vector<std::pair<std::string, std::string>>& files);
std::string tarred(const std::vector<std::pair<std::string, std::string>>& files);
std::vector<std::string> lines_of(std::string_view text);
std::vector<durcast::Event> read_events(const std::vector<std::string>& paths,
                                        const durcast::FeedOptions& options = {});

/// One line to a note, with a mark before a warning.
std::string text_of(std::span<const durcast::Note> notes);
/// One line to an event, with every field of it.
std::string text_of(std::span<const durcast::Event> events);

/// A file in tests/samples.
std::string sample(std::string_view name);
/// A file of real ticks, under $DURCAST_DATA or else ../shared/data.
std::string real_data(std::string_view name);
/// If there is no real data, says so in the words by which ctest marks a test as skipped.
bool lacks_real_data();

}  // namespace test
