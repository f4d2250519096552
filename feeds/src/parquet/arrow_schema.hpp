#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "parquet/footer.hpp"

namespace durcast::detail::parquet {

/// The details that only the Arrow schema gives. Arrow's writers store it in a file's metadata.
struct ArrowSchema {
  Metadata metadata;
  struct Column {
    /// For a duration column: its unit, as decimal places of a second.
    std::optional<int> duration_scale;
    /// For a timestamp column: its display time zone.
    std::string zone;
  };
  std::vector<Column> columns;
};

/// From an IPC message in Base64. Throws std::runtime_error.
ArrowSchema parse_arrow_schema(std::string_view base64);

}  // namespace durcast::detail::parquet
