#pragma once

#include <array>
#include <functional>
#include <string>

#include "service/output/record_batch.hpp"

namespace durcast::detail {

using Log = std::function<void(std::string_view)>;

/// How far each output file had got at one moment. A checkpoint holds it.
struct OutputMarks {
  enum Role : std::uint8_t { forecasts, diagnostics, record, horizons, role_count };
  struct File {
    /// Absolute; empty unless it is a regular file.
    std::string path;
    std::uint64_t length = 0;
    /// Of the last bytes before that length, by which the file is recognised.
    std::uint32_t checksum = 0;
  };

  std::array<File, role_count> files;
  /// The forecasts' format and quantiles, which cannot change within one file.
  std::string layout;
  /// Binary forecasts: a byte for each series, which is set once the file has named it.
  std::string introduced;
};

/// The one way out: a consumer of batches of records. It is called on the writer's thread, where it
/// may wait, and its failures throw.
class Output {
 public:
  virtual ~Output() = default;

  virtual void write(const RecordBatch& batch) = 0;
  virtual void flush() = 0;
  virtual void close() { flush(); }

  /// Says what kinds of events the following batches hold.
  virtual void describe(const InputInfo& /*contents*/) {}
  /// The following records come from another engine, whose series are numbered afresh.
  virtual void forget_series() {}
  /// Notes how far it has got. It has just been flushed.
  virtual void mark(OutputMarks& /*marks*/) {}
  /// Recovery is over, so whatever an earlier run wrote past this point is removed.
  virtual void truncate() {}
};

}  // namespace durcast::detail
