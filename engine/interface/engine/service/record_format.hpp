#pragma once

#include <durcast/engine/service.hpp>
#include <engine/core/forecasts.hpp>
#include <engine/core/other_records.hpp>
#include <feeds/files.hpp>
#include <feeds/memory_table.hpp>
#include <feeds/source.hpp>
#include <feeds/stored_records.hpp>

namespace durcast::detail {

class Output;
struct OutputMarks;

/// Which records one output holds, and how it lays them out in a file, a socket or memory.
///
/// Forecasts come as the lines that its encoder made on the shards' threads. The other records are
/// few, and their text needs p-values and allocations, so it is made here, on the writer's thread.
class RecordFormat {
 public:
  virtual ~RecordFormat() = default;

  /// Every output of forecasts also shows the gaps that mark dropped events.
  [[nodiscard]] bool takes(const OtherRecord& record) const {
    if (std::holds_alternative<const HorizonForecast*>(record)) return takes_horizons;
    const auto* const gap = std::get_if<const Event*>(&record);
    return takes_others || (encoder && gap != nullptr && (*gap)->cause == GapCause::overflow);
  }
  virtual void add(const Lines& lines, std::size_t first, std::size_t count) {
    file->write(lines.bytes(first, count));
  }
  /// Gets the records that `takes` accepts, and the gaps that mark records which the output lost.
  virtual void add(const OtherRecord& other) = 0;

  /// Given each engine before its first record, on any thread. A copy of a record is valid for as
  /// long as its engine is kept.
  virtual void keep(const std::shared_ptr<const void>& /*engine*/) {}
  /// The following records come from another engine, whose series are numbered afresh.
  virtual void forget_series() {}
  /// Writes whatever must end a file. A later record starts the next file.
  virtual void finish_file() {}
  /// `mark` stores what the format needs to continue a file after a restart, and `resume` loads it.
  virtual void mark(OutputMarks& /*marks*/) const {}
  virtual void resume(const OutputMarks& /*marks*/) {}

  // These two functions examine an existing file. By default, records are lines.
  /// The bytes that every file of this format starts with.
  [[nodiscard]] virtual std::string signature() const {
    return header.empty() ? R"({"type":")" : header;
  }
  /// Finds where the complete records of an uncompressed file end. `from` is the start of a record.
  virtual WholeRecords whole_records(const std::string& path, std::uint64_t from);

  // Only a journal overrides the functions below.
  /// Says what kinds of events the following batches hold.
  virtual void describe(const InputInfo& /*contents*/) {}
  virtual void add_events(const EventBatch& /*events*/, Output& /*output*/) {}
  /// Prepares to append to a file, possibly empty, that no checkpoint mark describes.
  virtual void add_behind(const std::string& /*path*/) {}
  /// The gaps to write when the next record does not continue from the records already in the file.
  virtual std::vector<Event> gaps_at_break(const std::string& /*path*/, const Event& gap) {
    return {gap};
  }

  /// Null unless the format holds forecasts.
  std::shared_ptr<const Encoder> encoder;
  bool takes_horizons = false;
  /// Diagnostics, gaps, alarms and waiting records.
  bool takes_others = false;
  bool takes_events = false;
  std::string header;
  /// False if a file has an end, after which nothing can be added.
  bool can_continue_a_file = true;
  /// The Output sets this before the first record, unless the records stay in memory.
  OutputFile* file = nullptr;
};

struct ServiceWiring {
  /// A Service with one more output, whose records stay in memory. The sink may be null.
  static std::unique_ptr<Service> with_sink(ModelSet models, Callbacks callbacks,
                                            ServiceOptions options,
                                            std::shared_ptr<RecordFormat> sink);
};

/// A record other than a forecast, as one line of JSON.
std::string json_line(const OtherRecord& other, std::span<const double> levels);
/// A finite number with eight significant digits, as the records have it.
std::string record_number(double value);
/// A JSON string with its quotes.
std::string json_string(std::string_view text);

/// Throws std::invalid_argument unless each level can have a column.
void check_quantiles(const std::vector<double>& levels);

/// Keeps the forecasts and the horizon forecasts with the columns that they have in Parquet, and
/// the other records as JSON Lines.
class RecordTables final : public RecordFormat {
 public:
  /// Forecasts are left out unless `wanted` is set.
  explicit RecordTables(const std::vector<double>& levels, bool wanted = true);

  void add(const Lines& lines, std::size_t first, std::size_t count) override;
  /// For forecasts that came through a callback.
  void add(std::span<const Forecast> more);
  void add(const OtherRecord& other) override;

  MemoryTable forecasts;
  MemoryTable horizons;
  std::string others;

 private:
  std::vector<double> levels_;
  std::vector<TableColumn> numbers_;
};

}  // namespace durcast::detail
