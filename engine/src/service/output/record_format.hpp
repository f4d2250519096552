#pragma once

#include <durcast/engine/service.hpp>
#include <feeds/files.hpp>
#include <feeds/stored_records.hpp>

#include "service/output/output_marks.hpp"
#include "service/output/record_batch.hpp"

namespace durcast::detail {

using Log = std::function<void(std::string_view)>;

/// Is asked before each record is written.
class RecordTarget {
 public:
  virtual ~RecordTarget() = default;
  /// False if the record is lost, and so is not to be written.
  virtual bool begin_record(Symbol symbol, Time time) = 0;
  /// True if it takes so many as they come, and so need not be asked for each.
  virtual bool begin_records(std::size_t /*count*/) { return false; }
  /// For a journal: how many of the first of these events its file holds already.
  virtual std::size_t count_stored(std::span<const Event> /*events*/) { return 0; }
};

/// The gap, if the record is one that marks dropped events; else null. Every output of forecasts
/// shows those.
inline const Event* overflow_gap(const OtherRecord& record) {
  const auto* const gap = std::get_if<const Event*>(&record);
  return gap != nullptr && (*gap)->cause == GapCause::overflow ? *gap : nullptr;
}

/// Visits the batch's horizon forecasts that the target takes.
template <class Visit>
void visit_horizons(const RecordBatch& batch, RecordTarget& target, const Visit& visit) {
  batch.visit_others([&](const OtherRecord& other) {
    const auto* const forecast = std::get_if<const HorizonForecast*>(&other);
    if (forecast != nullptr && target.begin_record((*forecast)->symbol, (*forecast)->time))
      visit(**forecast);
  });
}

/// What one output holds, and how: it picks its records out of each batch, and lays them out in a
/// file. The forecasts come already encoded.
class RecordFormat {
 public:
  virtual ~RecordFormat() = default;

  /// Null unless it holds forecasts. It is safe from any thread.
  [[nodiscard]] virtual std::unique_ptr<Encoder> make_encoder() const { return nullptr; }
  /// That of its encoder among a batch's.
  void set_encoder_place(std::size_t place) { encoder_place_ = place; }

  [[nodiscard]] virtual std::string header() const { return {}; }
  /// The file must outlive every later call.
  virtual void write_to(OutputFile& file) { file_ = &file; }
  virtual void write(const RecordBatch& batch, RecordTarget& target) = 0;
  /// Marks that records were lost. Unless it is overridden, the mark is a row of CSV.
  virtual void write_gap(const Event& gap, RecordTarget& target);

  /// Writes whatever must end a file. A later record starts the next file.
  virtual void finish_file() {}
  /// False if a file has an end, after which nothing can be added.
  [[nodiscard]] virtual bool can_continue_a_file() const { return true; }

  /// Says what kinds of events the following batches hold.
  virtual void describe(const InputInfo& /*contents*/) {}
  /// The following records come from another engine, whose series are numbered afresh.
  virtual void forget_series() {}

  virtual void mark(OutputMarks& /*marks*/) const {}
  /// Goes on from a mark. Throws std::invalid_argument if the file had another layout.
  virtual void resume(const OutputMarks& /*marks*/, const std::string& /*path*/) {}

  // These are for a file that exists already. Unless they are overridden, records are lines.
  /// What each of its files starts with.
  [[nodiscard]] virtual std::string signature() const;
  /// Reads an uncompressed file from the start of a record on.
  virtual WholeRecords whole_records(const std::string& path, std::uint64_t from);
  /// Prepares to add to a file that no mark describes, which may be empty.
  virtual void add_behind(const std::string& /*path*/) {}
  /// Marks that the next record does not follow from those in the file.
  virtual void write_break(const std::string& /*path*/, const Event& gap, RecordTarget& target) {
    write_gap(gap, target);
  }

 protected:
  [[nodiscard]] OutputFile& file() const { return *file_; }
  [[nodiscard]] std::size_t encoder_place() const { return encoder_place_; }

 private:
  OutputFile* file_ = nullptr;
  std::size_t encoder_place_ = 0;
};

/// The forecasts, and with JSON Lines the other records too unless those have a file of their own.
std::unique_ptr<RecordFormat> forecast_format(const OutputOptions& options,
                                              const std::vector<double>& levels);
/// The records other than forecasts, as JSON Lines.
std::unique_ptr<RecordFormat> diagnostics_format(const OutputOptions& options,
                                                 const std::vector<double>& levels);
/// The horizon forecasts, as CSV and as JSON Lines.
std::unique_ptr<RecordFormat> horizon_format(const EngineOptions& options);
std::unique_ptr<RecordFormat> jsonl_horizon_format();
/// The forecasts and the horizon forecasts, as Parquet.
std::unique_ptr<RecordFormat> parquet_forecast_format(const std::vector<double>& levels);
std::unique_ptr<RecordFormat> parquet_horizon_format();
/// The events.
std::unique_ptr<RecordFormat> journal_format();

}  // namespace durcast::detail
