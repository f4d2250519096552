#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "parquet/footer.hpp"

namespace durcast::detail::parquet {

/// What only the Arrow schema says, which Arrow's writers put in a file's metadata.
struct ArrowSchema {
  Metadata metadata;
  struct Column {
    /// Of a length of time: the decimal places of a second that it counts.
    std::optional<int> duration_scale;
    /// Of instants: the zone in which they were shown.
    std::string zone;
  };
  std::vector<Column> columns;
};

/// From an IPC message in Base64. Throws std::runtime_error.
ArrowSchema parse_arrow_schema(std::string_view base64);

}  // namespace durcast::detail::parquet
