#pragma once

#include <deque>
#include <unordered_map>

#include <engine/core/forecasts.hpp>
#include <models/prefetch.hpp>

namespace durcast::detail {

/// By fingerprint, so that streams with the same model share its tables.
using ModelCache = std::unordered_map<std::uint64_t, Model>;

/// One stream's checked models, with their tables built. Records point to the names held here.
struct StreamPlan {
  /// Throws std::invalid_argument.
  StreamPlan(const StreamModels& entry, std::span<const double> levels, std::uint32_t first_series,
             ModelCache* cache = nullptr);
  StreamPlan(const StreamPlan&) = delete;
  StreamPlan& operator=(const StreamPlan&) = delete;

  [[nodiscard]] const std::string* labels_of(std::size_t model) const {
    return labels.data() + model * labels_per_series;
  }

  /// These are read at each spell, and share a cache line.
  alignas(cache_line) Stream stream;
  double rms_move;
  bool learns_resolution;
  bool daily_restart;
  bool covariates;
  bool all_marks;
  Symbol symbol;
  Seasonality seasonality;
  /// By model.
  std::vector<Series> series;
  /// By model, and within that by encoder.
  std::vector<std::string> labels;
  std::size_t labels_per_series = 0;
  std::string name;
  std::vector<std::string> covariate_names;
  Duration resolution;
  /// Only needed to make the forecasters, after which an Engine frees them.
  std::vector<Model> models;
  std::vector<std::string> model_names;
  /// A hash of each model's spec. Saved state is loaded only into a model with an equal hash.
  std::vector<std::uint64_t> fingerprints;
};

/// An engine's model set, with a plan for each of its streams.
class StreamPlans {
 public:
  /// Throws std::invalid_argument. The encoders only make the series' labels.
  StreamPlans(ModelSet given, std::vector<double> levels, Encoders encoders);

  [[nodiscard]] bool has(Symbol symbol) const { return places_.contains(symbol.index()); }
  /// The symbol's plans. A symbol that the model set lacks first gets a copy of `new_symbols`.
  std::vector<StreamPlan*> plans_for(Symbol symbol);
  /// Frees the plans' models once the forecasters hold them, which halves the memory for
  /// `adaptive`.
  void drop_models_of(Symbol symbol);
  /// Clears the fits of the symbol's entries. The plans stay, since records point to their names.
  void forget(Symbol symbol);

  /// The indices of the symbol's streams in `models().streams`.
  [[nodiscard]] std::span<const std::size_t> places_of(Symbol symbol) const {
    return has(symbol) ? places_.at(symbol.index()) : std::span<const std::size_t>();
  }
  [[nodiscard]] const ModelSet& models() const { return models_; }
  [[nodiscard]] std::uint32_t series_count() const { return series_count_; }

 private:
  void add(const StreamModels& entry);

  ModelSet models_;
  std::vector<double> levels_;
  Encoders encoders_;
  ModelCache cache_;
  /// One for each of `models_.streams`.
  std::deque<StreamPlan> plans_;
  /// By symbol index.
  std::unordered_map<std::uint32_t, std::vector<std::size_t>> places_;
  std::uint32_t series_count_ = 0;
};

}  // namespace durcast::detail
