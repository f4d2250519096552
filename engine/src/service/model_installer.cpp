#include "service/model_installer.hpp"

#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>

namespace durcast::detail {
namespace {

/// All that matching can change in a model set.
std::vector<std::string> zone_and_streams(const ModelSet& models) {
  std::vector<std::string> names = {models.market.zone};
  for (const auto* entries : {&models.streams, &models.new_symbols}) {
    for (const StreamModels& entry : *entries)
      names.push_back(entry.stream.name() + (entry.stream.trade_prices ? " on trades" : ""));
  }
  return names;
}

}  // namespace

ModelInstaller::ModelInstaller(ModelSet models, const ServiceOptions& options, const Feed* feed,
                               std::size_t live_inputs)
    : options_(options), given_(std::move(models)), known_{.missing = live_inputs} {
  if (feed != nullptr) {
    known_.inputs = feed->inputs();
    given_.market.zone = feed->zone();
  }
  zone_ = given_.market.zone;
  if (live_inputs == 0) given_ = matched(std::move(given_), known_);
}

// As with files, a stream is refused or left out only when no input can give it.
ModelSet ModelInstaller::matched(ModelSet models, const KnownInputs& known) const {
  if (models.market.zone.empty()) models.market.zone = zone_;
  if (known.missing > 0) {
    adapt_to_inputs(models, known.inputs);
  } else {
    for (const std::string& warning :
         match_to_inputs(models, known.inputs, !options_.engine.horizons.empty()))
      options_.warn(warning);
  }
  return models;
}

// Until every input has said what it holds, what the checkpoint knew of them still counts.
ModelInstaller::KnownInputs ModelInstaller::known_with_restored(const DurableEngine& engine) const {
  KnownInputs known = known_;
  if (known.missing > 0) known.inputs.push_back(engine.contents());
  return known;
}

void ModelInstaller::match_and_install(DurableEngine& engine) {
  const KnownInputs known = known_with_restored(engine);
  const ModelSet models = matched(known.missing > 0 ? given_ : std::exchange(given_, {}), known);
  engine.describe(combined(known.inputs, models.market.zone));
  std::vector<std::string> streams = zone_and_streams(models);
  if (streams == installed_streams_) return;
  engine.install(engine.prepare(models));
  installed_streams_ = std::move(streams);
}

void ModelInstaller::add_input(const InputInfo& info, DurableEngine& engine) {
  known_.inputs.push_back(info);
  --known_.missing;
  if (started_) match_and_install(engine);
}

void ModelInstaller::start(DurableEngine& engine) {
  match_and_install(engine);
  started_ = true;
}

void ModelInstaller::poll_reload(DurableEngine& engine, BackgroundThread& thread) {
  if (!reload_.valid() && std::exchange(reload_wanted_, false)) {
    reload_ = thread.run([this, &engine, known = known_with_restored(engine)] {
      if (!options_.load_models) throw std::runtime_error("no `load_models` was given");
      ModelSet given = options_.load_models();
      const ModelSet models = matched(given, known);
      return Reload{known.missing > 0 ? std::move(given) : ModelSet{}, zone_and_streams(models),
                    engine.prepare(models), known.missing};
    });
  }
  if (!is_ready(reload_)) return;
  Reload reload;
  try {
    reload = reload_.get();
  } catch (const std::exception& error) {
    ++refused_reloads_;
    options_.log(
        fmt::format("the reload is refused, and the models stay as they were: {}", error.what()));
    return;
  }
  if (reload.missing_inputs != known_.missing) {  // It was matched before an input spoke.
    reload_wanted_ = true;
    return;
  }
  engine.install(std::move(reload.engine));
  given_ = std::move(reload.given);
  installed_streams_ = std::move(reload.streams);
  ++reloads_;
  options_.log("reloaded the models");
}

}  // namespace durcast::detail
