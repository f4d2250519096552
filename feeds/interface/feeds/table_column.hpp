#pragma once

#include <cstdint>
#include <string>

namespace durcast::detail {

enum class CellType : std::uint8_t { time, text, real, optional_real, flag, optional_time };

/// A column of a table that durcast writes, to Parquet or to memory.
struct TableColumn {
  std::string name;
  CellType type;
};

}  // namespace durcast::detail
