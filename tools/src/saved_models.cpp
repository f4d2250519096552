#include "saved_models.hpp"

#include <filesystem>
#include <set>

#include <fmt/format.h>

#include <engine/service/stored_models.hpp>

#include "console.hpp"

namespace durcast::cli {
namespace {

std::optional<ModelSet> models_held_by(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored) || std::filesystem::is_empty(path))
    return {};
  return ModelSet::load(path);
}

}  // namespace

void check_saved_models(const std::string& path) {
  try {
    models_held_by(path);
  } catch (const std::runtime_error& error) {
    throw std::invalid_argument(fmt::format(
        "{}. --save-models would destroy it; move it away or name another file", error.what()));
  }
}

void save_models(const std::string& path, const Engine& engine, std::optional<ModelSet> stored) {
  ModelSet models = engine.models();
  std::set<std::string> used;
  for (const Symbol symbol : engine.forecast_symbols()) used.emplace(symbol.name());
  // It is read again now, since another run may have added to it meanwhile.
  std::optional<ModelSet> held = models_held_by(path);
  if (held && used.empty()) {
    note(fmt::format("\nNo model was used, so {} stays as it was.", path));
    return;
  }
  const auto was_used = [&used](const std::string& symbol) { return used.contains(symbol); };
  if (stored) {
    held = held ? detail::merged_models(std::move(*stored), std::move(*held),
                                        [](const std::string& /*symbol*/) { return true; })
                : std::move(stored);
  }
  if (!held && models.streams.empty() && models.new_symbols.empty() && models.horizons.empty())
    throw std::runtime_error(
        "--save-models: this run had neither a stream nor a price to learn from");
  if (held) models = detail::merged_models(std::move(*held), std::move(models), was_used);
  models.save(path);
  note(fmt::format("\nSaved the models to {}.", path));
}

}  // namespace durcast::cli
