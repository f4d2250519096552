#include "core/stream_plans.hpp"

#include <bit>
#include <stdexcept>

#include <engine/core/stream_setup.hpp>
#include <models/random.hpp>

namespace durcast::detail {
namespace {

std::uint64_t fingerprint_of(const ModelSpec& spec) {
  std::uint64_t key = random_key(0, spec.name);
  const auto add = [&key](double value) {
    key = random_bits(key, std::bit_cast<std::uint64_t>(value));
  };
  for (const Parameter& parameter : spec.parameters) add(parameter.value);
  for (const auto& [name, mean, deviation] : spec.covariates) {
    key = random_key(key, name);
    add(mean);
  }
  add(spec.scale);
  add(spec.initial);
  std::ranges::for_each(spec.learnt, add);
  return key;
}

}  // namespace

StreamPlan::StreamPlan(const StreamModels& entry, std::span<const double> levels,
                       std::uint32_t first_series, ModelCache* cache)
    : stream(entry.stream),
      rms_move(entry.rms_move),
      learns_resolution(entry.learns_resolution),
      daily_restart(entry.daily_restart),
      covariates(uses_recent_trading(entry)),
      all_marks(std::ranges::any_of(entry.fits,
                                    [](const Fit& fit) { return uses_all_marks(fit.spec.name); })),
      symbol(entry.symbol),
      seasonality(entry.seasonal),
      name(entry.stream.name()),
      covariate_names(covariate_names_of(entry)),
      resolution(entry.resolution) {
  require_threshold(stream);
  models.reserve(entry.fits.size());
  fingerprints.reserve(entry.fits.size());
  for (const Fit& fit : entry.fits) {
    const std::uint64_t fingerprint = fingerprints.emplace_back(fingerprint_of(fit.spec));
    models.push_back(cache == nullptr
                         ? Model(fit.spec, levels)
                         : cache->try_emplace(fingerprint, fit.spec, levels).first->second);
    model_names.push_back(models.back().spec().name);
  }
  for (const std::string& model : model_names)
    series.push_back({symbol, first_series++, name, model});
}

StreamPlans::StreamPlans(ModelSet given, std::vector<double> levels, Encoders encoders)
    : models_(std::move(given)), levels_(std::move(levels)), encoders_(std::move(encoders)) {
  for (const double level : levels_) {
    if (!(level > 0 && level < 1))
      throw std::invalid_argument("quantiles must lie between 0 and 1");
  }
  // Bad models are refused now, and not at a symbol's first event.
  for (const StreamModels& entry : models_.new_symbols) const StreamPlan plan(entry, {}, 0);
  for (const StreamModels& entry : models_.streams) add(entry);
  cache_.clear();
}

void StreamPlans::add(const StreamModels& entry) {
  StreamPlan& plan = plans_.emplace_back(entry, levels_, series_count_, &cache_);
  series_count_ += static_cast<std::uint32_t>(plan.series.size());
  places_[plan.symbol.index()].push_back(plans_.size() - 1);
  plan.labels_per_series = encoders_.size();
  for (const Series& series : plan.series) {
    for (const auto& encoder : encoders_) plan.labels.push_back(encoder->label(series));
  }
}

std::vector<StreamPlan*> StreamPlans::plans_for(Symbol symbol) {
  if (!has(symbol)) {
    for (const StreamModels& entry : models_.new_symbols) {
      models_.streams.emplace_back(entry).symbol = symbol.name();
      add(models_.streams.back());
    }
  }
  std::vector<StreamPlan*> plans;
  for (const std::size_t place : places_of(symbol)) plans.push_back(&plans_[place]);
  return plans;
}

void StreamPlans::drop_models_of(Symbol symbol) {
  for (const std::size_t place : places_of(symbol)) {
    plans_[place].models = std::vector<Model>();
    for (Fit& fit : models_.streams[place].fits) fit.spec.learnt = std::vector<double>();
  }
}

void StreamPlans::forget(Symbol symbol) {
  for (const std::size_t place : places_of(symbol)) models_.streams[place].fits = {};
  places_.erase(symbol.index());
}

}  // namespace durcast::detail
