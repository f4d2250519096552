#include <stdexcept>
#include <utility>

#include <fmt/format.h>

#include <durcast/models/model.hpp>

#include "registry.hpp"

namespace durcast {
namespace {

template <class Spec>
auto& find_parameter(Spec& spec, std::string_view name) {
  const auto found = std::ranges::find(spec.parameters, name, &Parameter::name);
  if (found != spec.parameters.end()) return found->value;
  std::vector<std::string_view> names;
  names.reserve(spec.parameters.size());
  for (const Parameter& parameter : spec.parameters) names.push_back(parameter.name);
  throw std::invalid_argument(fmt::format("model {} has no value for '{}'; it has {}", spec.name,
                                          name, fmt::join(names, ", ")));
}

}  // namespace

double& ModelSpec::operator[](std::string_view parameter) {
  return find_parameter(*this, parameter);
}
double ModelSpec::operator[](std::string_view parameter) const {
  return find_parameter(*this, parameter);
}

std::string canonical_model_name(std::string_view name) {
  return detail::make_family(name)->name().text();
}

bool uses_covariates(std::string_view name) {
  return !detail::make_family(name)->name().covariates.empty();
}

bool uses_all_marks(std::string_view name) { return detail::make_family(name)->uses_all_marks(); }

std::vector<std::string> parameter_names(std::string_view name,
                                         std::span<const std::string> covariates) {
  std::vector<Covariate> own;
  for (const std::string& covariate : covariates) own.push_back({covariate});
  std::vector<std::string> names;
  for (const detail::Axis& axis : detail::make_family(name, own)->axes())
    names.push_back(axis.name);
  return names;
}

ModelSpec example_model(std::string_view name, double mean) {
  const auto family = detail::make_family(name);
  return family->write(family->example(), mean, mean);
}

Model::Model(ModelSpec spec, std::span<const double> levels) : spec_(std::move(spec)) {
  const auto family = detail::make_family(spec_.name, spec_.covariates);
  spec_.name = family->name().text();
  const detail::Values parameters = family->read(spec_);
  stationary_ = family->stationary(parameters);
  try {
    prototype_ = family->filter(parameters, detail::setup_of(spec_, levels));
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(fmt::format("model {}: {}", spec_.name, error.what()));
  }
}

Forecaster::Forecaster(const Model& model) {
  filter_ = model.prototype_->copy_into(storage_);
  in_storage_ = filter_ != nullptr;
  if (!in_storage_) filter_ = model.prototype_->clone().release();
}

Forecaster::Forecaster(Forecaster&& other) noexcept { take(other); }

Forecaster& Forecaster::operator=(Forecaster&& other) noexcept {
  if (this == &other) return *this;
  release();
  take(other);
  return *this;
}

Forecaster::~Forecaster() { release(); }

Forecaster Forecaster::clone() const {
  Forecaster copy;
  copy.filter_ = filter_->clone().release();
  return copy;
}

void Forecaster::take(Forecaster& other) noexcept {
  in_storage_ = other.in_storage_;
  filter_ =
      in_storage_ ? other.filter_->move_into(storage_) : std::exchange(other.filter_, nullptr);
}

void Forecaster::release() noexcept {
  in_storage_ ? std::destroy_at(filter_) : delete filter_;
  in_storage_ = false;
}

Distribution Forecaster::forecast(const Context& context) const noexcept {
  return filter_->forecast(context);
}

Distribution Forecaster::open(const Context& context) noexcept { return filter_->open(context); }

Score Forecaster::observe(const Wait& wait, const Context& context, double draw) noexcept {
  const detail::Scored<double> scored = filter_->step(wait, context);
  return {detail::pit_of(scored, draw), scored.log_mass - wait.log_unit};
}

void Forecaster::restart() noexcept { filter_->restart({}); }
void Forecaster::restart(const Context& context) noexcept { filter_->restart(context); }
std::uint64_t Forecaster::clamps() const noexcept { return filter_->clamps(); }

bool Forecaster::warming_up() const noexcept { return filter_->warming_up(); }
bool Forecaster::starting() const noexcept { return filter_->starting(); }
std::vector<double> Forecaster::learnt() const { return filter_->learnt(); }

void Forecaster::transfer(detail::StateArchive& archive) {
  if (auto earlier = filter_->predecessor(archive.remaining())) {
    release();
    filter_ = earlier.release();
  }
  filter_->transfer(archive);
}

void detail::Blocks::run(Forecaster& forecaster, const SpellBlock& block, BlockScores& scores) {
  scores.still_warming_up = scores.still_starting = 0;
  forecaster.filter_->run(block, scores);
}

void detail::Blocks::prefetch(const Forecaster& forecaster) { forecaster.filter_->prefetch(); }

void detail::Filter::run(const SpellBlock& block, BlockScores& scores) {
  for (std::size_t i = 0; i < block.count; ++i) {
    const Scored<double> scored = step(block.waits[i], block.contexts[i]);
    scores.pits[i] = pit_of(scored, block.draws[i]);
    scores.log_scores[i] = scored.log_mass - block.waits[i].log_unit;
    const Distribution next = open(block.contexts[i + 1]);
    scores.means[i] = next.mean().value_or(infinity);
    if (scores.forecasts[0] != nullptr) Blocks::copy(next, *scores.forecasts[i]);
    if (!starting()) continue;
    scores.still_starting = i + 1;
    if (warming_up()) scores.still_warming_up = i + 1;
  }
}

Simulator::Simulator(const ModelSpec& spec, std::uint64_t seed, double resolution)
    : key_(detail::random_key(seed, "simulate")), resolution_(resolution) {
  if (!Model(spec).stationary()) {
    throw std::runtime_error(fmt::format(
        "model {} is not stationary with these parameters, so its durations would drift to zero "
        "or infinity; it can forecast but cannot be simulated",
        spec.name));
  }
  const auto family = detail::make_family(spec.name, spec.covariates);
  generator_ = family->generator(family->read(spec), detail::setup_of(spec));
}

Simulator::Simulator(Simulator&&) noexcept = default;
Simulator& Simulator::operator=(Simulator&&) noexcept = default;
Simulator::~Simulator() = default;

double Simulator::next(const Context& context) {
  return generator_->next(detail::random_bits(key_, count_++), context, resolution_);
}

}  // namespace durcast
