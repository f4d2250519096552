// What a RecordFormat does unless it says otherwise, which suits lines of text.

#include "service/output/record_format.hpp"

#include <filesystem>

#include <feeds/text.hpp>

namespace durcast::detail {

std::string RecordFormat::signature() const { return header().empty() ? R"({"type":")" : header(); }

// The row has the header's columns, so that any reader of CSV takes it.
void RecordFormat::write_gap(const Event& gap, RecordTarget& target) {
  if (!target.begin_record(gap.symbol, gap.time)) return;
  const std::string names = header();
  std::string row;
  for (const std::string_view column :
       split(std::string_view(names).substr(0, names.size() - 1), ',')) {
    if (column == "time") row += to_string(gap.time);
    if (column == "symbol") row += csv_field(gap.symbol.name());
    if (column == "model") row += to_string(gap.cause);
    if (column == "warmup") row += "false";
    row += ',';
  }
  row.back() = '\n';
  file().write(row);
}

WholeRecords RecordFormat::whole_records(const std::string& path, std::uint64_t from) {
  constexpr std::uint64_t piece = 1 << 16;
  std::uint64_t end = std::filesystem::file_size(path);
  // Past a mark, a power cut may have left zeros where a write should be. No line has any.
  for (std::uint64_t place = from; from > 0 && place < end; place += piece) {
    const std::size_t zero = bytes_at(path, place, piece).find('\0');
    if (zero != std::string::npos) end = place + zero;
  }
  while (end > from) {
    const std::uint64_t start = end - std::min(end - from, piece);
    const std::size_t line_end = bytes_at(path, start, end - start).rfind('\n');
    if (line_end != std::string::npos) return {start + line_end + 1};
    end = start;
  }
  return {from};
}

}  // namespace durcast::detail
