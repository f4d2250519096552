#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "service/output/undelivered.hpp"

namespace durcast::detail {

/// How far each output had got at one moment. A checkpoint holds it.
struct OutputMarks {
  enum Role : std::uint8_t { forecasts, diagnostics, record, horizons, role_count };
  static constexpr std::int64_t no_period = INT64_MIN;

  struct File {
    /// Absolute; empty unless the output is a regular file.
    std::string path;
    std::uint64_t length = 0;
    /// The checksum of the last bytes before `length`, by which the file is recognised.
    std::uint32_t checksum = 0;
    /// The checksum of the first bytes, which tells a restarted file from a truncated one; 0 if
    /// unknown.
    std::uint32_t start_checksum = 0;
    /// The part number that the file gets when rotated, or 0, and the rotation period of its
    /// records.
    std::uint64_t part = 0;
    std::int64_t period = no_period;
    /// How much of the tail past `length` a restart had already reproduced, as a FileTail position.
    std::uint64_t matched = 0;
    /// What each new file needs after its header, such as the names of binary series.
    std::string definitions;
  };

  std::array<File, role_count> files;
  /// The forecasts' format and quantiles, which cannot change within one file.
  std::string layout;
  /// Binary forecasts: a byte for each series, which is set once the file has named it.
  std::string introduced;
  /// The journal of --record has a hole, after which only these symbols have had their gaps.
  bool journal_has_hole = false;
  std::vector<std::string> marked_symbols;
  std::vector<Undelivered> undelivered;
  /// Why no checkpoint may be made of this moment; usually empty. It is not stored.
  std::string fault;
};

}  // namespace durcast::detail
