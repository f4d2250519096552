#pragma once

#include <deque>

#include "bytes/byte_source.hpp"
#include "table/column_finder.hpp"

namespace durcast::detail {

/// JSON records need not have the same keys, so each set of keys has its own layout.
class JsonLayouts {
 public:
  using Keys = std::span<const std::string_view>;

  /// It looks at the values of a file's first records.
  JsonLayouts(const Location& location, const FeedOptions& options);

  /// Valid until the next call. Null for a record that is no tick, such as a heartbeat. Throws
  /// std::invalid_argument for one that seems to be a tick, and cannot be read as one.
  const TableLayout* of(Keys keys);
  /// That of the commonest tick or, on a pipe, of the reader's record. It speaks for the input.
  [[nodiscard]] TableLayout typical(const RowReader& rows) const;
  /// Sets what the input holds. There is no header, so a file's first records say. On a pipe or a
  /// socket, any trade may yet come. Throws std::runtime_error if a file has no tick.
  void find_kinds(const RowReader& first, const Location& location, InputInfo& info) const;

 private:
  struct Known {
    std::vector<std::string> keys;
    std::optional<TableLayout> layout;
    /// Why the values rule these records out.
    std::string fault;
  };

  void learn_from(std::vector<std::pair<std::vector<std::string>, TableSample>> groups);
  [[nodiscard]] FeedOptions options_for(std::span<const std::string> names) const;
  [[nodiscard]] TableLayout roles_by_name(Keys keys) const;
  [[nodiscard]] std::optional<TableLayout> like_typical(Keys keys) const;
  [[nodiscard]] std::optional<TableLayout> work_out(Keys keys);

  const FeedOptions& options_;
  /// Those that were found from values, the commonest first.
  std::vector<Known> sampled_;
  std::deque<Known> known_;
  /// The roles that every tick must have, since an earlier one had them.
  bool has_values_ = false;
  bool has_symbols_ = false;
  bool has_quotes_ = false;
};

std::string no_json_tick(const RowReader& rows);

/// Whether the text is JSON whose ticks are in arrays, and not one to a line. Unless it
/// `is_file`, only the first line counts.
bool holds_json_records(Bytes& text, bool is_file);

}  // namespace durcast::detail
