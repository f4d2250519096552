#pragma once

#include <deque>

#include "table/layout.hpp"

namespace durcast::detail {

/// The lines of JSON Lines need not have the same keys, so each set of keys has its own layout.
class JsonLayouts {
 public:
  explicit JsonLayouts(const FeedOptions& options)
      : choices_(parse_column_choices(options.columns)) {}

  /// Valid until the next call. Null for a line that is no tick, such as a heartbeat. Throws
  /// std::invalid_argument for one that seems to be a tick, and cannot be read as one.
  const TableLayout* of(std::span<const std::string_view> keys);

 private:
  struct Known {
    std::vector<std::string> keys;
    std::optional<TableLayout> layout;
  };

  [[nodiscard]] std::optional<TableLayout> work_out(std::span<const std::string_view> keys);

  std::vector<ColumnChoice> choices_;
  std::deque<Known> known_;
  /// The roles that every tick must have, since an earlier one had them.
  bool has_values_ = false;
  bool has_symbols_ = false;
};

}  // namespace durcast::detail
