#pragma once

#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>

#include <fmt/format.h>

#include <feeds/journal.hpp>

#include "support/files.hpp"

// Reads back what a run has stored, leaving out a last record that is torn.
namespace test {

/// Every file and folder below this one, but those whose names start with `ignored`.
inline std::map<std::string, std::string> disk_contents(const std::string& folder,
                                                        std::string_view ignored) {
  std::map<std::string, std::string> contents;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (!entry.path().filename().string().starts_with(ignored))
      contents[entry.path()] =
          entry.is_regular_file() ? durcast::detail::read_file(entry.path()) : "";
  }
  return contents;
}

inline void zero_bytes(const std::string& path, std::uint64_t place, std::size_t count) {
  std::fstream(path, std::ios::in | std::ios::out | std::ios::binary)
          .seekp(static_cast<std::streamoff>(place))
      << std::string(count, '\0');
}

inline std::string content_of(const std::string& path) {
  namespace detail = durcast::detail;
  if (!detail::is_packed_name(path)) return detail::read_file(path);
  static Folder scratch;
  std::string content;
  const detail::ReadSome read = detail::open_unpacked(
      scratch.write("frames", detail::bytes_at(path, 0, detail::whole_frames(path, 0).length)));
  std::array<char, 4096> buffer{};
  while (const std::size_t count = read(buffer)) content.append(buffer.data(), count);
  return content;
}

/// The records of a binary file with three quantiles, each behind the name of its series.
inline std::vector<std::string> binary_records(std::string_view bytes) {
  constexpr std::size_t header_length = 40;
  constexpr std::size_t head_length = 8;
  std::vector<std::string> records;
  std::map<std::string_view, std::string> names;
  for (bytes.remove_prefix(std::min(header_length, bytes.size())); bytes.size() >= head_length;) {
    const std::size_t length = static_cast<unsigned char>(bytes[2]);
    if (length < head_length || length > bytes.size()) break;
    const std::string_view series = bytes.substr(4, 4);
    const std::string body(bytes.substr(head_length, length - head_length));
    if (bytes[0] == 1) names[series] = body;
    if (bytes[0] == 2) records.push_back(names.at(series) + body);
    if (bytes[0] == 3) records.push_back("gap " + body.substr(8));
    bytes.remove_prefix(length);
  }
  return records;
}

/// Without the headers. They are lines unless the options name the binary format.
inline std::vector<std::string> records_in(const std::vector<std::string>& paths,
                                           const std::string& options) {
  std::vector<std::string> records;
  for (const std::string& path : paths) {
    const std::string content = content_of(path);
    std::ranges::copy_if(options.find("binary") != std::string::npos
                             ? binary_records(content)
                             : lines_of(content.substr(0, content.rfind('\n') + 1)),
                         back_inserter(records),
                         [](const std::string& record) { return !record.starts_with("time,"); });
  }
  return records;
}

/// The events of journals, as "A 17" for a tick in second 1,700,000,017, or "A gap".
inline std::vector<std::string> events_in(const std::vector<std::string>& paths) {
  using namespace durcast;
  std::vector<std::string> events;
  const auto add = [&events](const detail::EventBatch& batch) {
    for (const Event& event : batch.events) {
      const auto second = event.time.time_since_epoch() / std::chrono::seconds{1} - 1'700'000'000;
      events.push_back(fmt::format("{} {}", event.symbol.name(),
                                   event.kind == EventKind::gap ? "gap" : std::to_string(second)));
    }
  };
  static Folder scratch;
  for (const std::string& path : paths)
    detail::read_journal(scratch.write("journal", content_of(path)), 0, add);
  return events;
}

}  // namespace test
