#include <stdexcept>

#include <fmt/format.h>

#include <durcast/engine/outlook.hpp>
#include <feeds/text.hpp>

#include "core/engine_state.hpp"
#include "core/volatility/horizon_schedule.hpp"

namespace durcast {
namespace {

[[noreturn]] void refuse_choice(std::string_view kind, std::string_view asked,
                                const std::vector<std::string>& choices) {
  throw std::invalid_argument(
      fmt::format("the engine has no {} {}; it has {}", kind, asked,
                  choices.empty() ? "none" : fmt::to_string(fmt::join(choices, ", "))));
}

const detail::SymbolEngine& symbol_asked(detail::EngineState& state, std::optional<Symbol> symbol) {
  if (symbol) {
    if (const detail::SymbolEngine* const own = state.roster.used(*symbol)) return *own;
    throw std::invalid_argument("the engine has forecast no ticks of the symbol " +
                                detail::in_quotes(symbol->name()));
  }
  const detail::SymbolEngine* only = nullptr;
  for (const detail::SymbolEngine& own : state.roster.all()) {
    if (own.is_used() && std::exchange(only, &own) != nullptr)
      throw std::invalid_argument("the engine has several symbols, so an outlook must name one");
  }
  if (only == nullptr) throw std::invalid_argument("the engine has forecast no ticks yet");
  return *only;
}

Time time_asked(const detail::EngineState& state, const detail::SymbolEngine& symbol,
                std::optional<Time> time) {
  const Time last_tick = std::max({std::ranges::max(state.dispatcher.latest_admitted),
                                   state.watch.time(), symbol.dispatch.gate.latest()});
  if (!time) return std::max(last_tick, state.advanced_to);
  if (*time < last_tick) {
    throw std::invalid_argument(
        fmt::format("an outlook cannot be for {}, which is before the last tick, at {}",
                    to_string(*time), to_string(last_tick)));
  }
  if (!detail::is_plausible(*time))
    throw std::invalid_argument("an outlook cannot be for a time as late as " + to_string(*time));
  return *time;
}

}  // namespace

void check_order_size(double size) {
  if (!(size > 0 && std::isfinite(size)))
    throw std::invalid_argument(fmt::format("a size must be a positive number, not {}", size));
}

Outlook Engine::outlook(std::optional<Time> time, std::optional<Symbol> symbol) const {
  state_->pipeline.catch_up();
  const detail::SymbolEngine& own = symbol_asked(*state_, symbol);
  const detail::KnownHours& hours = state_->gate.hours;
  Outlook outlook;
  outlook.symbol_ = own.symbol;
  const Time now = outlook.time_ = time_asked(*state_, own, time);
  const detail::Period period = hours.period_at(now);

  for (std::size_t stream = 0; stream < own.streams.size(); ++stream) {
    const detail::StreamForecaster& forecaster = own.streams[stream].forecaster;
    for (std::size_t model = 0; model < forecaster.plan().series.size(); ++model) {
      const Series& series = forecaster.plan().series[model];
      Outlook::Wait& wait =
          outlook.waits_.emplace_back(std::string(series.stream), std::string(series.model));
      if (!own.is_waiting(stream, now, hours, period)) continue;
      wait.forecaster = std::make_shared<Forecaster>(forecaster.forecaster(model).clone());
      wait.spell = forecaster.present_spell(own.thinner.cutters[stream].start(), now);
    }
  }

  const detail::RestOfDay rest = hours.rest_of_day(now);
  outlook.close_ = rest.close;
  outlook.open_ = rest.count > 0 ? rest.stretches.front().open : now;
  outlook.follows_volume_ = own.thinner.clock && own.thinner.clock->horizons().follows_day();
  if (!outlook.follows_volume_) return outlook;
  // Advances a copy of the SymbolClock to `now`, so that the engine's state does not change.
  detail::SymbolClock clock = *own.thinner.clock;
  outlook.price_ = clock.price();
  outlook.horizons_ = detail::rows_at(clock, hours, period, now, rest, outlook.volume_);
  return outlook;
}

bool Outlook::has_stream(std::string_view stream) const {
  return std::ranges::count(waits_, stream, &Wait::stream) > 0;
}

std::optional<Distribution> Outlook::wait(std::string_view stream, std::string_view model) const {
  const Wait& found = wait_of(stream, model);
  if (!found.forecaster) return {};
  return found.forecaster->forecast(found.spell.context).after(found.spell.waited);
}

std::optional<SpellsAhead> Outlook::spells(std::size_t count, std::string_view stream,
                                           std::string_view model) const {
  SpellsAhead::check_count(count);
  const Wait& found = wait_of(stream, model);
  if (!found.forecaster) return {};
  return SpellsAhead(*found.forecaster, count, found.spell);
}

const Outlook::Wait& Outlook::wait_of(std::string_view stream, std::string_view model) const {
  const auto find = [this](std::string_view stream_name, std::string_view model_name) {
    return std::ranges::find_if(waits_, [&](const Wait& one) {
      return one.stream == stream_name && (model_name.empty() || one.model == model_name);
    });
  };
  auto found = find(stream, model);
  if (found == waits_.end()) {
    found = find(Stream::parse(stream).name(), model.empty() ? "" : canonical_model_name(model));
  }
  if (found != waits_.end()) return *found;
  std::vector<std::string> choices;
  choices.reserve(waits_.size());
  for (const Wait& one : waits_) choices.push_back(one.stream + " by " + one.model);
  refuse_choice("stream", fmt::format("{}{}{}", stream, model.empty() ? "" : " by ", model),
                choices);
}

const HorizonForecast& Outlook::horizon(Duration length) const {
  const auto found = std::ranges::find(horizons_, length, &HorizonForecast::horizon);
  if (found != horizons_.end()) return *found;
  std::vector<std::string> choices;
  choices.reserve(horizons_.size());
  for (const HorizonForecast& one : horizons_) choices.push_back(horizon_name(one.horizon));
  refuse_choice("horizon", horizon_name(length), choices);
}

void Outlook::require_volume() const {
  if (follows_volume_) return;
  throw std::invalid_argument(
      "the engine does not follow the volume; give it a horizon, or set volume_outlooks");
}

std::optional<TimeToVolume> Outlook::time_to_volume(double size) const {
  check_order_size(size);
  require_volume();
  if (!volume_) return {};
  return TimeToVolume(volume_, size);
}

std::vector<VolumeStep> Outlook::volume_curve(Duration step) const {
  if (step < min_curve_step)
    throw std::invalid_argument("a volume curve's step must be at least 1 s");
  require_volume();
  std::vector<VolumeStep> steps;
  if (!volume_ || !close_) return steps;
  double before = 0;
  for (Time from = open_; from < *close_; from = steps.back().until) {
    const Time until = from + std::min(step, *close_ - from);
    const double total =
        volume_->where(&detail::VolumePath::Knot::seconds, to_seconds(until - time_)).volume;
    steps.push_back({from, until, total - std::exchange(before, total)});
  }
  return steps;
}

}  // namespace durcast
