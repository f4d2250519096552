#pragma once

#include "table/delimited_rows.hpp"

namespace durcast::detail {

/// Moves past any title and the header of text that has a row. It waits for more only while all
/// that has arrived could be a title. Throws BadRow.
std::unique_ptr<DelimitedRows> rows_below_header(LineReader lines, ReadControl& control);

}  // namespace durcast::detail
