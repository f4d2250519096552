#include "run_models.hpp"

#include <algorithm>
#include <set>

#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>

#include "console.hpp"
#include "default_stream.hpp"
#include "fit_report.hpp"
#include "host.hpp"
#include "summary.hpp"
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
void warn_of_means(const ModelSet& models, const std::vector<std::string>& symbols) {
  constexpr std::size_t most_told = 5;
  std::size_t count = 0;
  for (const StreamModels& entry : models.streams) {
    if (!symbols.empty() && std::ranges::count(symbols, entry.symbol) == 0) continue;
    for (const Fit& fit : entry.fits) {
      const std::optional<std::string> caution = caution_of_mean(fit);
      if (caution && ++count <= most_told)
        warn(fmt::format("{}, {}", stream_title(entry.symbol, entry.stream.name()), *caution));
    }
  }
  if (count > most_told)
    warn(fmt::format("the means of {} are far off too", counted(count - most_told, "more model")));
}

std::optional<Stream> stream_for_files(const InputArguments& input) {
  if (input.paths.empty() || !may_choose_stream(input)) return {};
  try {
    Feed feed = input.open();
    return stream_for_quotes(feed, input);
  } catch (const std::runtime_error&) {
    return {};  // The run reports it, once it has checked its options.
  }
}

}  // namespace

ModelSet models_to_run(const std::string& path, const std::vector<std::string>& cold_models,
                       const InputArguments& input, std::optional<Duration> resolution) {
  std::vector<Stream> streams = parse_streams(input);
  for (const Stream& stream : streams) {
    if (!stream.needs_threshold()) continue;
    std::string wanted = stream.name();
    wanted.insert(std::min(wanted.find('@'), wanted.size()), ":NUMBER");
    throw std::invalid_argument(
        fmt::format("a stream cannot look ahead to choose its threshold: write --stream {}. "
                    "'durcast thin INPUT --stream {}' suggests one",
                    wanted, stream.name()));
  }
  if (!path.empty() && !cold_models.empty())
    throw std::invalid_argument(
        "--model starts a model cold, and so does not go with --models FILE");
  if (const auto stream = path.empty() ? stream_for_files(input) : std::nullopt)
    streams = {*stream};
  ModelSet models = !path.empty()         ? load_models(path)
                    : cold_models.empty() ? ModelSet::cold({}, streams)
                                          : ModelSet::cold({}, streams, cold_models);
  if (!input.streams.empty()) keep_only(streams, models, path);
  warn_of_means(models, input.selection.symbols);
  models.market = input.overriding(std::move(models.market));
  for (auto* entries : {&models.streams, &models.new_symbols}) {
    for (StreamModels& entry : *entries) {
      entry.resolution = resolution.value_or(entry.resolution);
      entry.learns_resolution &= !resolution;
    }
  }
  return models;
}

void check_symbols(const Engine& engine, const ModelSet& models, const std::string& path) {
  std::vector<std::string> unknown;
  for (const Symbol symbol : engine.unknown_symbols()) unknown.emplace_back(symbol.name());
  const std::vector<Symbol> seen = engine.symbols();

  if (unknown.empty()) return;
  if (unknown.size() < seen.size() || !engine.options().horizons.empty()) {
    warn(fmt::format("{} has no models for {}", path, symbol_list(unknown)));
    return;
  }
  std::set<std::string> known;
  for (const StreamModels& entry : models.streams) known.insert(entry.symbol);
  throw std::runtime_error(
      fmt::format("no symbol matches: {} has models for {}, and the input has {}", path,
                  symbol_list({known.begin(), known.end()}), symbol_list(unknown)));
}

void warn_of_clocks(Engine& engine) {
  std::map<std::pair<Duration, Duration>, std::vector<std::string>> mismatches;
  engine.visit_diagnostics([&](const SeriesDiagnostics& one) {
    // Below a microsecond, a tick is as good as continuous time.
    const bool matters =
        std::max(one.resolution, one.observed_resolution) >= std::chrono::microseconds{1};
    if (one.spells < 100 || one.resolution == one.observed_resolution || !matters) return;
    auto& names = mismatches[{one.resolution, one.observed_resolution}];
    const std::string name = stream_title(one.series.symbol.name(), one.series.stream);
    if (names.empty() || names.back() != name) names.push_back(name);
  });
  for (const auto& [ticks, names] : mismatches) {
    warn(
        fmt::format("the stamps of {} have a tick of {}, but the models' resolution is {}. Fit "
                    "again on such data, or give --resolution",
                    symbol_list(names), duration_text(ticks.second), duration_text(ticks.first)));
  }
}

}  // namespace durcast::cli
