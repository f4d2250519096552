#pragma once

#include <string>
#include <vector>

#include "bytes/location.hpp"
#include "table/layout.hpp"
#include "table/number_reader.hpp"

namespace durcast::detail {

/// What the first rows of delimited text show.
struct TableStart {
  TableLayout layout;
  /// As it is written, which may leave a column unnamed. Empty if there is none.
  std::vector<std::string> header;
  /// A row may stop after so many fields.
  std::size_t least_width = 0;
};

/// Moves past any title to the header, or to the first row if there is none. Only a file is looked
/// ahead in, and with a reader of its own. Throws BadRow.
TableStart find_start(RowReader& rows, const Location& location, const FeedOptions& options);

/// Opens the file again, and shows these columns of the rows from the reader's line on.
LookAhead look_ahead_in(const Location& location, const FeedOptions& options, const RowReader& from,
                        const std::vector<std::size_t>& columns);

}  // namespace durcast::detail
