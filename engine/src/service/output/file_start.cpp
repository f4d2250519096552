#include "service/output/file_start.hpp"

#include <filesystem>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

std::uint64_t length_on_disk(const std::string& path) {
  std::error_code error;
  const auto length = std::filesystem::file_size(path, error);
  return error ? 0 : length;
}

std::uint32_t checksum_before(const std::string& path, std::uint64_t length) {
  const std::uint64_t count = std::min<std::uint64_t>(length, 256);
  return checksum(bytes_at(path, length - count, count));
}

std::uint32_t checksum_of_start(const std::string& path, std::uint64_t length) {
  return checksum(bytes_at(path, 0, std::min<std::uint64_t>(length, 1024)));
}

bool reaches_mark(const std::string& path, const OutputMarks::File& mark) {
  const std::uint64_t length = length_on_disk(path);
  return length > 0 && length >= mark.length && checksum_before(path, mark.length) == mark.checksum;
}

WholeRecords whole_records(const std::string& path, std::uint64_t from, RecordFormat& format) {
  if (length_on_disk(path) == 0) return {};
  return is_packed_name(path) ? whole_frames(path, from) : format.whole_records(path, from);
}

bool holds_other_data(const std::string& path, const RecordFormat& format) {
  return length_on_disk(path) > 0 && !starts_as(path, format.signature());
}

[[noreturn]] void refuse_changed_file(const std::string& path) {
  throw std::runtime_error(
      path + " is not as it was at the last checkpoint; move it away or name another file");
}

/// The rest of the marked part, each later part, and the current file.
std::vector<FileTail::Piece> tail_through_parts(const std::string& path,
                                                const OutputMarks::File& mark) {
  std::vector<FileTail::Piece> tail;
  std::map<std::uint64_t, std::string> parts = parts_of(path);
  // If the marked part has been taken away, it cannot be read, and so no record compares as equal.
  parts.try_emplace(mark.part, part_path(path, mark.part));
  for (const auto& [number, part] : parts) {
    if (number < mark.part) continue;
    FileTail::Piece& piece = tail.emplace_back(FileTail::Piece{part});
    const bool packed_since = is_packed_name(part) && !is_packed_name(path);
    if (number == mark.part) (packed_since ? piece.content_from : piece.stored_from) = mark.length;
  }
  tail.push_back({path});
  return tail;
}

/// A crash may come after a part's number is stored, but before the file is renamed. Any file
/// reaches a mark that ends at the header, so the file must also have records past the mark.
bool missed_its_renaming(const std::string& path, RecordFormat& format,
                         const OutputMarks::File& mark) {
  return last_part_of(path) == mark.part && !parts_of(path).contains(mark.part) &&
         reaches_mark(path, mark) && whole_records(path, mark.length, format).length > mark.length;
}

/// Empty if the file is not the one that was marked.
std::optional<FileStart> start_from_mark(const std::string& path, RecordFormat& format,
                                         const OutputMarks& marks, OutputMarks::Role role,
                                         const std::string& layout) {
  const OutputMarks::File& mark = marks.files[role];
  const bool rotated =
      mark.part > 0 && last_part_of(path) >= mark.part && !missed_its_renaming(path, format, mark);
  if (!rotated && !reaches_mark(path, mark)) {
    const bool starts_alike =
        mark.start_checksum == 0 || mark.start_checksum == checksum_of_start(path, mark.length);
    if (length_on_disk(path) > 0 && (starts_alike || holds_other_data(path, format)))
      refuse_changed_file(path);
    return {};
  }
  if (role == OutputMarks::forecasts && marks.layout != layout) {
    throw std::invalid_argument(fmt::format("{} is {}, and cannot go on as {}; name another file",
                                            path, marks.layout, layout));
  }
  format.resume(marks);
  if (holds_other_data(path, format)) refuse_changed_file(path);
  return FileStart{
      FileStart::Kind::from_mark, whole_records(path, rotated ? 0 : mark.length, format).length,
      rotated ? tail_through_parts(path, mark) : std::vector<FileTail::Piece>{{path, mark.length}}};
}

FileStart start_adding(OutputMarks::Role role, const std::string& path, RecordFormat& format) {
  if (holds_other_data(path, format)) {
    throw std::invalid_argument(
        path +
        (role == OutputMarks::record
             ? " exists and is not a journal, so `record_path` leaves it alone"
             : " holds other data, and under `state_folder` no file is emptied") +
        "; move it away or name another file");
  }
  const WholeRecords whole = whole_records(path, 0, format);
  if (!whole.damage.empty())
    throw std::runtime_error(whole.damage + "; move the file away or name another");
  return {FileStart::Kind::adding, whole.length};
}

}  // namespace

FileStart plan_start(OutputMarks::Role role, const std::string& path, RecordFormat& format,
                     const ServiceOptions& options, const OutputMarks* resumed) {
  if (resumed != nullptr) {
    if (auto start = start_from_mark(path, format, *resumed, role, layout_of(options)))
      return std::move(*start);
  }
  if (length_on_disk(path) == 0) return {};
  if (!options.state_folder.empty() || role == OutputMarks::record)
    return start_adding(role, path, format);
  if (!rotates(options.outputs)) return {};
  const bool only_header = bytes_at(path, 0, format.header.size() + 1) == format.header;
  return {only_header ? FileStart::Kind::afresh : FileStart::Kind::next_part};
}

std::string layout_of(const ServiceOptions& options) {
  return fmt::format("{} with quantiles {}",
                     output_format_names.at(static_cast<std::size_t>(options.outputs.format)),
                     fmt::join(options.engine.quantiles, ","));
}

OutputMarks::File mark_of(const std::string& path, std::uint64_t length) {
  return {.length = length,
          .checksum = checksum_before(path, length),
          .start_checksum = checksum_of_start(path, length)};
}

}  // namespace durcast::detail
