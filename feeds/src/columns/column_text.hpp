#pragma once

#include <string>

#include <feeds/columns.hpp>

namespace durcast::detail {

/// A value as a text table would have it, and nothing for a null or NaN. A float is the shortest
/// decimal that gives it.
void append_cell_text(std::string& out, const ColumnSpec& spec, const ColumnValues& values,
                      std::size_t row);

}  // namespace durcast::detail
