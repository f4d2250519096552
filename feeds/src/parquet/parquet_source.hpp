#pragma once

#include <memory>

#include <feeds/columns.hpp>

#include "bytes/location.hpp"
#include "bytes/signatures.hpp"

namespace durcast::detail {

/// The columns of the file at `location.path`, which is not packed. It adds to the control's
/// `bytes_read` as it goes. Throws std::runtime_error with the cause alone.
std::unique_ptr<ColumnSource> open_parquet_columns(const Location& location, ReadControl& control);

}  // namespace durcast::detail
