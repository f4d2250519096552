#pragma once

#include <engine/core/forecasts.hpp>
#include <engine/core/other_records.hpp>
#include <models/prefetch.hpp>

namespace durcast::detail {

/// What one shard has made of one batch of events, a symbol at a time.
struct alignas(cache_line) ShardRecords {
  Forecasts forecasts;
  /// By encoder.
  std::vector<Lines> lines;
  OtherRecords others;
  std::uint64_t spells = 0;
  std::uint64_t bad_prints = 0;
};

/// The records of one batch, in the order of its events.
class MergedRecords {
 public:
  void reserve(std::size_t slots, std::size_t others);
  /// Puts the shards' records in event order. `slots` is the batch's number of slots.
  void merge(std::size_t slots);

  void visit(const auto& visit_forecasts, const auto& visit_other) const {
    visit_in_order(forecasts_, others_, visit_forecasts, visit_other);
  }
  void copy_forecast(std::size_t place, Forecast& forecast) const {
    // With thousands of series, the rows lie far apart, and so do the series that they point to.
    if (constexpr std::size_t ahead = 8;
        forecasts_ > fits_the_cache && place + 2 * ahead < forecasts_) {
      shards[rows_[place + 2 * ahead].shard].forecasts.prefetch_row(rows_[place + 2 * ahead].row);
      prefetch(shards[rows_[place + ahead].shard].forecasts.series[rows_[place + ahead].row]);
    }
    shards[rows_[place].shard].forecasts.copy_row(rows_[place].row, forecast);
  }

  /// By encoder: a line for each forecast.
  std::vector<Lines> lines;
  std::vector<ShardRecords> shards;

 private:
  static constexpr std::size_t fits_the_cache = 1024;

  /// Locates a forecast: its shard, and its row in that shard's columns.
  struct Row {
    std::uint32_t shard : 8;
    std::uint32_t row : 24;
  };

  void merge_lines(std::size_t encoder);

  RawArray<Row> rows_;
  std::size_t forecasts_ = 0;
  std::vector<PlacedRecord> others_;
};

/// Takes an engine's records with the forecasts already encoded, as the outputs of a Service do.
struct RecordOutlet {
  Encoders encoders;
  /// Diagnostics and waiting records are made only if someone takes them.
  bool takes_other_records = false;
  /// If set, called on the thread that pushes, after the callbacks.
  std::function<void(const MergedRecords&)> take;
};

class ShardThreads;

/// What a Service asks of an Engine beyond its public interface.
struct EngineWiring {
  static Engine connected(const ModelSet& models, Callbacks callbacks, const EngineOptions& options,
                          RecordOutlet outlet);
  /// A muted engine discards its records.
  static void mute(Engine& engine, bool muted);
  /// The engine uses these threads from now on, with `threads->shards()` shards.
  static void lend_threads(Engine& engine, std::shared_ptr<ShardThreads> threads);
  /// For each symbol in snapshot order: whether it has changed since the last call, or since the
  /// engine was restored.
  static std::vector<bool> take_changes(Engine& engine);
  /// As `begin_snapshot`, but each symbol that is not wanted is left as an empty string.
  static void begin_snapshot(Engine& engine, const std::vector<bool>& wanted);
  /// Completes an entry from `models_in_outline` with what its models have learnt.
  static void add_learnt(const Engine& engine, StreamModels& entry);
  /// As `models`, but the entries still need `add_learnt`.
  static ModelSet models_to_complete(const Engine& engine);
};

}  // namespace durcast::detail
