#include "service/model_installer.hpp"

#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>
#include <feeds/text.hpp>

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
  if (live_inputs > 0) return;
  ModelSet checked = matched(given_, known_, true);
  if (!known_.may_gain_quotes()) given_ = std::move(checked);
  has_warned_ = true;
}

bool ModelInstaller::KnownInputs::may_gain_quotes() const {
  return std::ranges::none_of(inputs, &InputInfo::quotes) &&
         std::ranges::any_of(inputs, &InputInfo::may_gain_quotes);
}

// As with files, a stream is refused or left out only when no input can give it.
ModelSet ModelInstaller::matched(ModelSet models, const KnownInputs& known, bool warns) const {
  if (models.market.zone.empty()) models.market.zone = zone_;
  if (known.missing > 0) {
    adapt_to_inputs(models, known.inputs);
  } else {
    for (const std::string& warning :
         match_to_inputs(models, known.inputs, !options_.engine.horizons.empty())) {
      if (warns) options_.warn(warning);
    }
  }
  return models;
}

// Until every input has said what it holds, the checkpoint's record of the inputs still counts.
ModelInstaller::KnownInputs ModelInstaller::known_with_restored(const DurableEngine& engine) const {
  KnownInputs known = known_;
  for (InputInfo& input : known.inputs)
    input.quotes |= input.may_gain_quotes && engine.run_state().contents.quotes;
  if (known.missing > 0) known.inputs.push_back(engine.run_state().contents);
  return known;
}

void ModelInstaller::match_and_install(DurableEngine& engine) {
  const KnownInputs known = known_with_restored(engine);
  awaits_quotes_ = known.may_gain_quotes();
  const ModelSet models =
      matched(known.missing > 0 || awaits_quotes_ ? given_ : std::exchange(given_, {}), known,
              !has_warned_);
  has_warned_ |= known.missing == 0;
  reload_wanted_ |= engine.swapping();
  engine.cancel_swap();
  engine.describe(combined(known.inputs, models.market.zone));
  std::vector<std::string> streams = zone_and_streams(models);
  if (streams == installed_streams_) return;
  engine.install(models);
  installed_streams_ = std::move(streams);
}

void ModelInstaller::add_input(const InputInfo& info, DurableEngine& engine) {
  known_.inputs.push_back(info);
  --known_.missing;
  ++known_.version;
  if (started_) match_and_install(engine);
}

void ModelInstaller::note_quotes(DurableEngine& engine) {
  for (InputInfo& input : known_.inputs) input.quotes |= input.may_gain_quotes;
  ++known_.version;
  match_and_install(engine);
}

void ModelInstaller::start(DurableEngine& engine) {
  match_and_install(engine);
  started_ = true;
}

bool ModelInstaller::poll_reload(DurableEngine& engine, BackgroundThread& thread) {
  if (!reload_.valid() && !engine.swapping() && std::exchange(reload_wanted_, false)) {
    reload_ = thread.run([this, &engine, known = known_with_restored(engine),
                          stored = engine.stored_models()] {
      if (!options_.load_models) throw std::runtime_error("no `load_models` was given");
      ModelSet given = options_.load_models();
      for (const std::string& name : covariate_names_of(given)) {
        if (std::ranges::count(options_.reading.covariates, name) == 0)
          throw std::runtime_error("covariate " + in_quotes(name) +
                                   " is new, and so needs a restart");
      }
      const ModelSet models = matched(given, known, true);
      return Reload{known.missing > 0 || known.may_gain_quotes() ? std::move(given) : ModelSet{},
                    zone_and_streams(models), engine.prepare(models, stored), known.version};
    });
  }
  if (!is_ready(reload_) || !engine.can_swap()) return false;
  try {
    swapping_to_ = reload_.get();
  } catch (const std::exception& error) {
    ++refused_reloads_;
    options_.log(
        fmt::format("the reload is refused, and the models stay as they were: {}", error.what()));
    return false;
  }
  if (swapping_to_.inputs_version != known_.version) {  // An input changed after the match.
    reload_wanted_ = true;
    return false;
  }
  engine.begin_swap(std::move(swapping_to_.engine));
  return true;
}

EngineSwap::Progress ModelInstaller::advance_reload(DurableEngine& engine) {
  if (!engine.swapping()) return EngineSwap::Progress::ready;
  const EngineSwap::Progress progress = engine.advance_swap();
  if (progress != EngineSwap::Progress::ready) return progress;
  given_ = std::move(swapping_to_.given);
  installed_streams_ = std::move(swapping_to_.streams);
  ++reloads_;
  options_.log("reloaded the models");
  return progress;
}

}  // namespace durcast::detail
