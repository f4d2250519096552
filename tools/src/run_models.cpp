#include "run_models.hpp"

#include <algorithm>
#include <set>

#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>
#include <feeds/text.hpp>

#include "values.hpp"

namespace durcast::cli {
namespace {

void keep_only(const std::vector<Stream>& streams, ModelSet& models, const std::string& path) {
  std::set<std::string> found;
  for (auto* entries : {&models.streams, &models.new_symbols}) {
    std::erase_if(*entries, [&](const StreamModels& entry) {
      found.insert(entry.stream.name());
      return !detail::has_stream(streams, entry.stream);
    });
  }
  for (const Stream& stream : streams) {
    if (found.contains(stream.name())) continue;
    throw std::runtime_error(
        fmt::format("{} has no stream {}; it has {}", path, stream.name(), fmt::join(found, ", ")));
  }
}

/// Repeats the warning of `fit` for the models that will run, since whoever runs a file may not
/// have seen it. A file of thousands of symbols must not flood the log, so only the first few are
/// told.
void warn_of_means(const ModelSet& models, const std::vector<std::string>& symbols,
                   detail::Notes& notes) {
  constexpr std::size_t most_told = 5;
  std::size_t count = 0;
  for (const StreamModels& entry : models.streams) {
    if (!symbols.empty() && std::ranges::count(symbols, entry.symbol) == 0) continue;
    for (const Fit& fit : entry.fits) {
      const std::optional<std::string> caution = detail::caution_of_mean(fit);
      if (caution && ++count <= most_told)
        notes.warn(
            fmt::format("{}, {}", stream_title(entry.symbol, entry.stream.name()), *caution));
    }
  }
  if (count > most_told)
    notes.warn(
        fmt::format("the means of {} are far off too", counted(count - most_told, "more model")));
}

std::optional<Stream> stream_for_files(const InputOptions& input, detail::Notes& notes) {
  if (input.paths.empty() || !detail::may_choose_stream(input)) return {};
  try {
    Feed feed(input.paths, detail::feed_options(input, notes.stop()));
    return detail::stream_for_quotes(feed, input, notes);
  } catch (const std::runtime_error&) {
    return {};  // The run reports this error after checking its options.
  }
}

}  // namespace

ModelSet models_to_run(const ForecastArguments& arguments, const InputOptions& input,
                       detail::Notes& notes) {
  const std::string& path = arguments.models;
  const std::vector<std::string>& cold_models = arguments.cold_models;
  const std::optional<Duration> resolution = arguments.resolution;
  std::vector<Stream> streams = detail::checked_streams(input);
  for (const Stream& stream : streams) {
    if (!stream.needs_threshold()) continue;
    std::string wanted = stream.name();
    wanted.insert(std::min(wanted.find('@'), wanted.size()), ":NUMBER");
    throw std::invalid_argument(
        fmt::format("a stream cannot look ahead to choose its threshold: write `streams={}`. "
                    "`thin()` with `streams={}` suggests one",
                    wanted, stream.name()));
  }
  if (!path.empty() && !cold_models.empty())
    throw std::invalid_argument("`model` starts a model cold, and so does not go with `models`");
  if (const auto stream = path.empty() && arguments.horizons.empty()
                              ? stream_for_files(input, notes)
                              : std::nullopt)
    streams = {*stream};
  ModelSet models = arguments.models_in_memory ? *arguments.models_in_memory
                    : !path.empty()            ? ModelSet::load(path)
                    : cold_models.empty()      ? ModelSet::cold({}, streams)
                                               : ModelSet::cold({}, streams, cold_models);
  if (!input.streams.empty()) keep_only(streams, models, path);
  warn_of_means(models, input.selection.symbols, notes);
  const std::vector<std::string> taken = detail::covariate_names_of(models);
  for (const std::string& name : input.covariates) {
    if (std::ranges::count(taken, name) == 0)
      notes.warn(fmt::format("no model takes the covariate {}; `fit()` makes one that does",
                             detail::in_quotes(name)));
  }
  models.market = detail::overridden(std::move(models.market), input);
  for (auto* entries : {&models.streams, &models.new_symbols}) {
    for (StreamModels& entry : *entries) {
      entry.resolution = resolution.value_or(entry.resolution);
      entry.learns_resolution &= !resolution;
    }
  }
  return models;
}

void check_symbols(const Engine& engine, const ModelSet& models, const std::string& path,
                   detail::Notes& notes) {
  std::vector<std::string> unknown;
  for (const Symbol symbol : engine.unknown_symbols()) unknown.emplace_back(symbol.name());
  const std::vector<Symbol> seen = engine.symbols();

  if (unknown.empty()) return;
  if (unknown.size() < seen.size() || !engine.options().horizons.empty()) {
    notes.warn(fmt::format("{} has no models for {}", path, symbol_list(unknown)));
    return;
  }
  std::set<std::string> known;
  for (const StreamModels& entry : models.streams) known.insert(entry.symbol);
  throw std::runtime_error(
      fmt::format("no symbol matches: {} has models for {}, and the input has {}", path,
                  symbol_list({known.begin(), known.end()}), symbol_list(unknown)));
}

void warn_of_covariates(const Engine& engine, detail::Notes& notes) {
  for (const std::string& name : engine.missing_covariates()) {
    notes.warn(fmt::format(
        "covariate {} had no value for some symbols, so their models took its training mean",
        detail::in_quotes(name)));
  }
}

void warn_of_clocks(Engine& engine, detail::Notes& notes) {
  std::map<std::pair<Duration, Duration>, std::vector<std::string>> mismatches;
  engine.visit_diagnostics([&](const SeriesDiagnostics& one) {
    // Below a microsecond, a tick is as good as continuous time.
    const bool matters =
        std::max(one.resolution, one.observed_resolution) >= std::chrono::microseconds{1};
    // Fewer spells may not show the resolution of the stamps.
    constexpr std::uint64_t fewest_spells = 100;
    if (one.spells < fewest_spells || one.resolution == one.observed_resolution || !matters) return;
    auto& names = mismatches[{one.resolution, one.observed_resolution}];
    const std::string name = stream_title(one.series.symbol.name(), one.series.stream);
    if (names.empty() || names.back() != name) names.push_back(name);
  });
  for (const auto& [ticks, names] : mismatches) {
    notes.warn(
        fmt::format("the stamps of {} have a tick of {}, but the models' resolution is {}. Fit "
                    "again on such data, or give `resolution`",
                    symbol_list(names), duration_text(ticks.second), duration_text(ticks.first)));
  }
}

}  // namespace durcast::cli
