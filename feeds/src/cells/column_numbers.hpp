#pragma once

#include <span>

#include <feeds/columns.hpp>

namespace durcast::detail {

/// Converts a column to billionths, with the results of `Cell::billionths`. A negative result means
/// that the value needs the slow path, or is not an ordinary price or size.
void plain_billionths_of(const ColumnSpec& spec, const ColumnValues& values,
                         std::span<std::int64_t> out);

/// For each value: the nanoseconds of an instant or a clock time, or the count in a whole number.
/// It is negative for a null, a value of any other type, or a time before 1970 or after 2199.
void plain_counts_of(const ColumnSpec& spec, const ColumnValues& values,
                     std::span<std::int64_t> out);

}  // namespace durcast::detail
