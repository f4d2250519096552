#include "saved_models.hpp"

#include <filesystem>
#include <map>
#include <set>

#include <fmt/format.h>

#include <engine/core/model_file.hpp>
#include <engine/core/records.hpp>
#include <engine/core/stream_setup.hpp>
#include <engine/service/stored_models.hpp>

#include "values.hpp"

namespace durcast::cli {
namespace {

std::optional<ModelSet> models_held_by(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored) || std::filesystem::is_empty(path))
    return {};
  return ModelSet::load(path);
}

/// Keeps the file's models that were not run, on streams where other models were. A stream's models
/// share one daily curve, so if the curves differ, the run's models are not saved.
void keep_other_models(const ModelSet& held, ModelSet& models, const std::string& path,
                       detail::Notes& notes) {
  std::map<std::pair<std::string, std::string>, const StreamModels*> stored;
  for (const StreamModels& entry : held.streams)
    stored[{entry.symbol, entry.stream.name()}] = &entry;
  std::vector<std::string> left_out;
  for (StreamModels& entry : models.streams) {
    const auto found = stored.find({entry.symbol, entry.stream.name()});
    if (found == stored.end()) continue;
    StreamModels both = *found->second;
    const auto was_run = [&entry](const Fit& fit) {
      return std::ranges::any_of(entry.fits,
                                 [&](const Fit& own) { return own.spec.name == fit.spec.name; });
    };
    if (std::ranges::all_of(both.fits, was_run)) continue;
    if (detail::share_daily_pattern(both, entry)) {
      std::erase_if(both.fits, was_run);
      both.fits.insert(both.fits.end(), entry.fits.begin(), entry.fits.end());
    } else {
      left_out.push_back(stream_title(entry.symbol, entry.stream.name()));
    }
    entry = std::move(both);
  }
  if (left_out.empty()) return;
  notes.warn(
      fmt::format("{} keeps its own models for {}, so this run's were not saved; give it as "
                  "`models` too, or name another file",
                  path, symbol_list(left_out)));
}

/// A file has one set of hours, so a run of some of its symbols must not set them for the others.
void keep_hours_of_others(const ModelSet& held, ModelSet& models, const Selection& selection,
                          detail::Notes& notes) {
  const auto is_left_out = [&selection](const StreamModels& entry) {
    return std::ranges::count(selection.symbols, entry.symbol) == 0;
  };
  // Daily curves are in the run's time zone, so if the zones differ, the run's market is saved.
  if (selection.symbols.empty() || held.market.zone != models.market.zone ||
      std::ranges::none_of(held.streams, is_left_out))
    return;
  if (!models.market.session.empty() && models.market.session != held.market.session) {
    notes.info("\nThe file of `save_models` has other symbols too, so it keeps its hours.");
    models.learnt_hours = held.learnt_hours;
  }
  models.market = held.market;
}

}  // namespace

void check_saved_models(const std::string& path) {
  try {
    models_held_by(path);
  } catch (const std::runtime_error& error) {
    throw std::invalid_argument(fmt::format(
        "{}. `save_models` would destroy it; move it away or name another file", error.what()));
  }
}

void save_models(const std::string& path, const Engine& engine, std::optional<ModelSet> stored,
                 detail::Notes& notes) {
  ModelSet models = detail::EngineWiring::models_to_complete(engine);
  std::set<std::string> used;
  for (const Symbol symbol : engine.forecast_symbols()) used.emplace(symbol.name());
  // The file is read again now, since another run may have added to it meanwhile.
  std::optional<ModelSet> held = models_held_by(path);
  if (held && used.empty()) {
    notes.info(fmt::format("\nNo model was used, so {} stays as it was.", path));
    return;
  }
  const auto was_used = [&used](const std::string& symbol) { return used.contains(symbol); };
  if (held) {
    keep_other_models(*held, models, path, notes);
    keep_hours_of_others(*held, models, engine.options().selection, notes);
  }
  if (stored) {
    held = held ? detail::merged_models(std::move(*stored), std::move(*held),
                                        [](const std::string& /*symbol*/) { return true; })
                : std::move(stored);
  }
  if (!held && models.streams.empty() && models.new_symbols.empty() && models.horizons.empty())
    throw std::runtime_error(
        "`save_models`: this run had neither a stream nor a price to learn from");
  if (held) models = detail::merged_models(std::move(*held), std::move(models), was_used);
  detail::save_model_file(path, models, [&engine](StreamModels& entry) {
    detail::EngineWiring::add_learnt(engine, entry);
  });
  notes.info(fmt::format("\nSaved the models to {}.", path));
}

}  // namespace durcast::cli
