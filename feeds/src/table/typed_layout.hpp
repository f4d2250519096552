#pragma once

// What a table's layout means for the typed columns behind its rows.

#include "table/layout.hpp"

namespace durcast::detail {

/// Whether some prices or sizes were never text, and so come with a decimal point.
bool has_typed_numbers(const RowReader& rows, const TableLayout& layout);
/// Stops the reading of columns that have no role. Throws std::runtime_error if one that is needed
/// cannot be read.
void choose_typed_columns(const RowReader& rows, TableLayout& layout, const FeedOptions& options);

}  // namespace durcast::detail
