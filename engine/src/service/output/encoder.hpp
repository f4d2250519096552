#pragma once

#include <durcast/engine/service.hpp>
#include <feeds/files.hpp>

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
};

/// Visits the batch's horizon forecasts that the target takes.
template <class Visit>
void visit_horizons(const RecordBatch& batch, RecordTarget& target, const Visit& visit) {
  batch.visit_records(
      [](std::span<const Forecast> /*forecasts*/) {},
      [&](const OtherRecord& other) {
        const auto* const forecast = std::get_if<const HorizonForecast*>(&other);
        if (forecast != nullptr && target.begin_record((*forecast)->symbol, (*forecast)->time))
          visit(**forecast);
      });
}

/// Picks one output's records out of each batch, and turns them into bytes.
class Encoder {
 public:
  virtual ~Encoder() = default;

  [[nodiscard]] virtual std::string header() const { return {}; }
  /// The file must outlive every later call.
  virtual void write_to(OutputFile& file) { file_ = &file; }
  virtual void write(const RecordBatch& batch, RecordTarget& target) = 0;
  /// Marks that records were lost, if the format has a way to.
  virtual void write_gap(const Event& /*gap*/, RecordTarget& /*target*/) {}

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
  /// Prepares to add to a file that no mark is of. It returns the length of the whole records
  /// there, or nothing if they are not of this encoder's kind.
  virtual std::optional<std::uint64_t> adopt(const std::string& path);

 protected:
  [[nodiscard]] OutputFile& file() const { return *file_; }

 private:
  OutputFile* file_ = nullptr;
};

/// The forecasts, and with JSON Lines the other records too unless those have a file of their own.
std::unique_ptr<Encoder> forecast_encoder(const OutputOptions& options,
                                          const std::vector<double>& levels);
/// The records other than forecasts, as JSON Lines.
std::unique_ptr<Encoder> diagnostics_encoder(const OutputOptions& options,
                                             const std::vector<double>& levels);
/// The horizon forecasts, as CSV.
std::unique_ptr<Encoder> horizon_encoder(const EngineOptions& options);
/// The forecasts and the horizon forecasts, as Parquet.
std::unique_ptr<Encoder> parquet_forecast_encoder(const std::vector<double>& levels);
std::unique_ptr<Encoder> parquet_horizon_encoder();
/// The events.
std::unique_ptr<Encoder> journal_encoder(Log log);

/// So many of a file's bytes from this place, or as many as there are.
std::string bytes_at(const std::string& path, std::uint64_t place, std::uint64_t count);

}  // namespace durcast::detail
