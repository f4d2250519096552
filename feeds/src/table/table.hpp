#pragma once

#include "cells/rows.hpp"
#include "events/event_reader.hpp"

namespace durcast::detail {

/// Visits a file's rows from the start, using a separate reader. Empty for a pipe or a socket.
using Scan = std::function<void(const Rows::Visitor&)>;

/// Takes the lines as JSON Lines or as delimited text, and moves to just before the first row. If
/// no line that has arrived has any text, it returns null and leaves them.
std::unique_ptr<Rows> rows_in(LineReader& lines, ReadControl& control);

/// Reads a table of trades, quotes or both. Its reading is found from the rows that have arrived,
/// and is checked against later ones until they make a full sample. Throws std::runtime_error.
std::unique_ptr<RowEventReader> open_table(std::unique_ptr<Rows> rows, const Location& location,
                                           Scan scan, ReadControl& control);

}  // namespace durcast::detail
