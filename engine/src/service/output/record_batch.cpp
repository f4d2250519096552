#include "service/output/record_batch.hpp"

namespace durcast::detail {

// The shards wrote the lines a symbol at a time, and on other cores. So each line's entry, and then
// its bytes, are asked for ahead.
bool RecordBatch::add_forecasts(const MergedRecords& records, std::span<const MergedRecords::Row>& rest) {
  constexpr std::size_t ahead = 8;
  bool full = false;
  std::size_t taken = 0;
  for (; taken < rest.size() && !full; ++taken) {
    full = ++forecasts_ == capacity;
    for (std::size_t encoder = 0; encoder < lines_.size(); ++encoder) {
      const auto source_of = [&](std::size_t i) -> const Lines& { return records.shards[rest[i].shard].lines[encoder]; };
      if (taken + 2 * ahead < rest.size()) {
        __builtin_prefetch(&source_of(taken + 2 * ahead)[rest[taken + 2 * ahead].row]);
        prefetch(source_of(taken + ahead).bytes(rest[taken + ahead].row).data(), 2 * cache_line);
      }
      const Lines::Line& line = source_of(taken)[rest[taken].row];
      const std::string_view bytes = source_of(taken).bytes(rest[taken].row);
      Lines& own = lines_[encoder];
      char* const out = own.reserve(1, bytes.size());
      own.add(line.time, line.series, std::ranges::copy(bytes, out).out);
      full = full || own.length() >= most_bytes;
    }
  }
  rest = rest.subspan(taken);
  return full;
}

}  // namespace durcast::detail
