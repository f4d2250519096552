#include "service/output/record_batch.hpp"

namespace durcast::detail {

// The shards wrote the lines a symbol at a time, and on other cores. So each line's entry, and then
// its bytes, are asked for ahead.
bool RecordBatch::add_forecasts(const MergedRecords& records,
                                std::span<const MergedRecords::Row>& rest) {
  constexpr std::size_t ahead = 8;
  const std::size_t count =
      std::min({rest.size(), capacity - forecasts_, most_bytes / longest_line_});
  const auto rows = rest.first(count);
  bool full = (forecasts_ += static_cast<std::uint32_t>(count)) == capacity;
  for (std::size_t encoder = 0; encoder < lines_.size(); ++encoder) {
    const auto source_of = [shards = records.shards.data(),
                            encoder](MergedRecords::Row row) -> const Lines& {
      return shards[row.shard].lines[encoder];
    };
    Lines& own = lines_[encoder];
    for (std::size_t i = 0; i < count; ++i) {
      if (i + 2 * ahead < rest.size()) {
        __builtin_prefetch(&source_of(rest[i + 2 * ahead])[rest[i + 2 * ahead].row]);
        const char* const coming = source_of(rest[i + ahead]).bytes(rest[i + ahead].row).data();
        __builtin_prefetch(coming + cache_line);
        __builtin_prefetch(coming + 2 * cache_line);
        __builtin_prefetch(coming);
      }
      own.add(source_of(rows[i]), rows[i].row);
    }
    full = full || own.length() >= most_bytes;
  }
  rest = rest.subspan(count);
  return full;
}

}  // namespace durcast::detail
