#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include <engine/core/forecasts.hpp>
#include <engine/core/other_records.hpp>
#include <feeds/memory_table.hpp>

// Records that stay in the process.
namespace durcast::detail {

/// An output of a Service that takes the records themselves, in order, on the writer's thread.
class RecordSink {
 public:
  virtual ~RecordSink() = default;
  /// Given each engine before its first record, on any thread. A copy of a record is valid for as
  /// long as its engine is kept.
  virtual void keep(const std::shared_ptr<const void>& /*engine*/) {}
  /// Null if it takes no forecasts. It is safe from any thread.
  [[nodiscard]] virtual std::unique_ptr<Encoder> make_encoder() const = 0;
  virtual void add(const Lines& lines, std::size_t first, std::size_t count) = 0;
  virtual void add(const OtherRecord& other) = 0;
};

/// A record other than a forecast, as one line of JSON.
std::string json_line(const OtherRecord& other, std::span<const double> levels);
/// A JSON string with its quotes.
std::string json_string(std::string_view text);

/// Throws std::invalid_argument unless each level can have a column.
void check_quantiles(const std::vector<double>& levels);

/// Keeps the forecasts and the horizon forecasts with the columns that they have in Parquet, and
/// the other records as JSON Lines.
class RecordTables final : public RecordSink {
 public:
  /// Unless they are `wanted`, the forecasts are left out.
  explicit RecordTables(std::vector<double> levels, bool wanted = true);

  [[nodiscard]] bool takes_forecasts() const { return wanted_; }
  [[nodiscard]] std::unique_ptr<Encoder> make_encoder() const override;
  void add(const Lines& lines, std::size_t first, std::size_t count) override;
  /// For forecasts that came through a callback.
  void add(std::span<const Forecast> more);
  void add(const OtherRecord& other) override;

  MemoryTable forecasts;
  MemoryTable horizons;
  std::string others;

 private:
  std::vector<double> levels_;
  std::vector<TableColumn> columns_;
  bool wanted_;
};

}  // namespace durcast::detail
