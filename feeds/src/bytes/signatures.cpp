#include "bytes/signatures.hpp"

#include <algorithm>
#include <stdexcept>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

using namespace std::string_view_literals;

/// Where a signature's mark is found.
enum class Marked : std::uint8_t {
  at_start,
  /// After the name and attributes in a tar archive's first header.
  in_tar_header,
  /// As the whole path of a file in a folder or an archive.
  by_file,
  /// As the name of a folder at any depth.
  by_folder
};

struct Signature {
  Marked where;
  std::string_view mark;
  const char* refusal;
};

constexpr std::string_view zip_magic = "PK\x03\x04";
constexpr const char* nested_tar =
    "it is a tar archive on a pipe or inside another; name its file, or unpack it";
constexpr const char* workbook =
    "it is a spreadsheet's workbook; save the sheet as CSV (File, Save As), with its stamps "
    "formatted to show every digit, as in yyyy-mm-dd hh:mm:ss.000";
constexpr const char* feather =
    "it is an Arrow or Feather file; save it as Parquet, as with "
    "pandas.read_feather(FILE).to_parquet('ticks.parquet')";
constexpr const char* r_object =
    "it is an .rds file of R; export it there with data.table::fwrite(readRDS(FILE), 'ticks.csv')";
constexpr const char* r_workspace =
    "it is an .RData file of R; export it there with load(FILE) and data.table::fwrite(TABLE, "
    "'ticks.csv')";
constexpr const char* json_log =
    "it is a log with JSON in its lines; keep only the JSON, as with grep -o '{.*}' FILE > "
    "ticks.jsonl";

constexpr Signature foreign_formats[] = {
    {Marked::at_start, "7z\xbc\xaf", "it is a 7-Zip archive; unpack it"},
    {Marked::at_start, zip_magic, "it is a zip archive inside another; unpack the outer one"},
    {Marked::in_tar_header, "ustar\0"sv, nested_tar},
    {Marked::in_tar_header, "ustar  \0"sv, nested_tar},
    // Excel before 2007 and since, LibreOffice, and Numbers.
    {Marked::at_start, "\xd0\xcf\x11\xe0", workbook},
    {Marked::by_file, "[Content_Types].xml", workbook},
    {Marked::by_file, "content.xml", workbook},
    {Marked::by_file, "Index/Document.iwa", workbook},
    {Marked::at_start, "ARROW1", feather},
    {Marked::at_start, "FEA1\0"sv, feather},
    {Marked::at_start, "X\n\0\0\0"sv, r_object},
    {Marked::at_start, "RDX2\n", r_workspace},
    {Marked::at_start, "RDX3\n", r_workspace},
    {Marked::at_start, "SQLite format 3\0"sv,
     "it is an SQLite database; export the ticks with sqlite3 -header -csv FILE 'select * from "
     "TABLE' > ticks.csv"},
    {Marked::at_start, "\x89HDF\r\n",
     "it is an HDF5 file; save the table as Parquet, as with "
     "pandas.read_hdf(FILE).to_parquet('ticks.parquet')"},
    {Marked::at_start, "]\0\0"sv,
     "it is raw LZMA data, like Dukascopy's .bi5 files; download those ticks as CSV with "
     "Dukascopy's Historical Data Export, or unpack a .lzma file with unlzma"},
    {Marked::by_folder, "_delta_log",
     "it holds a Delta table, whose Parquet files may include deleted rows; export the table, as "
     "with deltalake.DeltaTable(FOLDER).to_pandas().to_parquet('ticks.parquet')"},
    {Marked::at_start, "DURCASTF", "it holds durcast's forecasts, not ticks"}};

bool starts_with_mark(std::string_view start, const Signature& format) {
  constexpr std::size_t tar_mark_offset = 257;
  if (format.where == Marked::in_tar_header)
    return start.substr(std::min(start.size(), tar_mark_offset)).starts_with(format.mark);
  return format.where == Marked::at_start && start.starts_with(format.mark);
}

bool is_json_log_line(std::string_view line) {
  constexpr std::string_view delimiters = ",;|\t";
  const std::size_t brace = line.find('{');
  if (brace == std::string_view::npos || !trim(line.substr(0, line.find('\r'))).ends_with('}'))
    return false;
  // A comment, or a line of a JSON document, may end in an object too.
  const std::string_view prefix = line.substr(0, brace);
  if (prefix.starts_with('#') || prefix.find('"') != std::string_view::npos ||
      lower_case(prefix).find_first_of("abcdefghijklmnopqrstuvwxyz0123456789") ==
          std::string_view::npos)
    return false;
  // A table's row may also end in an object, as the last of three or more fields.
  const bool is_row = delimiters.find(prefix.back()) != std::string_view::npos &&
                      std::ranges::count(prefix, prefix.back()) > 1;
  return !is_row && line.find(':', brace) != std::string_view::npos;
}

}  // namespace

bool is_zip(std::string_view start) { return start.starts_with(zip_magic); }

bool is_tar(std::string_view start) {
  return std::ranges::any_of(foreign_formats, [start](const Signature& format) {
    return format.where == Marked::in_tar_header && starts_with_mark(start, format);
  });
}

// The encrypted magic number PARE could also start a text, as in PARENT, so a binary byte must
// follow it.
bool is_parquet(std::string_view start) {
  if (start.starts_with(parquet_magic)) return true;
  return start.starts_with(encrypted_parquet_magic) && !is_printable_utf8(start.substr(0, 8)) &&
         start.substr(0, 8).find_first_of("\t\r\n") == std::string_view::npos;
}

void refuse_foreign_start(std::string_view start) {
  for (const Signature& format : foreign_formats) {
    if (starts_with_mark(start, format)) throw std::runtime_error(format.refusal);
  }
}

void refuse_json_log(std::string_view start) {
  constexpr std::size_t sample_length = 8192;
  std::vector<std::string_view> lines = split(start.substr(0, sample_length), '\n');
  if (lines.size() > 1) lines.pop_back();  // The last line is empty or cut short.
  const auto logged = std::ranges::count_if(lines, is_json_log_line);
  if (logged > 0 && 2 * logged >= std::ssize(lines)) throw std::runtime_error(json_log);
}

void refuse_foreign_member(std::string_view path) {
  const std::vector<std::string_view> parts = split(path, '/');
  for (const auto& [where, mark, refusal] : foreign_formats) {
    if ((where == Marked::by_file && path == mark) ||
        (where == Marked::by_folder && std::ranges::count(parts, mark) > 0))
      throw std::runtime_error(refusal);
  }
}

}  // namespace durcast::detail
