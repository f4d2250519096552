#include "pushed_engine.hpp"

#include <algorithm>
#include <type_traits>
#include <utility>

#include <engine/core/stream_setup.hpp>

namespace durcast::python {

std::vector<cli::Option> EngineArguments::options() {
  return cli::joined({cli::input_options(input),
                      cli::stream_options(input),
                      forecasts.options(engine),
                      forecasts.volatility_options(),
                      {{"--threads", &engine.threads, "N",
                        "Share a batch's symbols among N threads (default: none)"}}});
}

PushedEngine::PushedEngine(ModelSet models, EngineOptions options, FeedOptions reading)
    : given_(std::move(models)), options_(std::move(options)), reading_(std::move(reading)) {
  options_.volume_outlooks = true;
  detail::read_covariates(detail::covariate_names_of(given_), reading_);
  build(nullptr);
}

void PushedEngine::restore(Known known, const std::string& zone, const EngineSnapshot& snapshot) {
  known_ = known;
  given_.market.zone = zone;
  build(&snapshot);
}

void PushedEngine::build(const EngineSnapshot* snapshot) {
  ModelSet models = given_;
  detail::adapt_to_inputs(models, std::array{InputInfo{.quotes = known_.quotes}});
  const auto other = [this]<class Record>(const Record& record) {
    if constexpr (std::is_same_v<Record, Alarm>) alarms.add(record);
    if (on_other) on_other(&record);
  };
  const auto keep = [this](const Forecast& forecast) { forecasts.push_back(forecast); };
  auto engine = std::make_shared<Engine>(
      models, Callbacks{keep, other, other, other, other, other, other}, options_);
  if (snapshot != nullptr && known_.started) engine->restore(*snapshot);
  restart_reader();
  engine_ = std::move(engine);
}

void PushedEngine::restart_reader() {
  reader_ = std::make_unique<detail::TickReader>(reading(), known_.latest);
}

void PushedEngine::submit(std::span<const Event> events) {
  if (!events.empty()) known_.latest = events.back().time;
  engine_->submit(events);
}

FeedOptions PushedEngine::reading() const {
  FeedOptions options = reading_;
  options.zone = given_.market.zone;
  return options;
}

std::set<std::string> PushedEngine::missing_in(std::span<const InputInfo> inputs) const {
  const bool trades = std::ranges::any_of(inputs, &InputInfo::trades);
  std::vector<InputInfo> with_quotes(inputs.begin(), inputs.end());
  // Quotes may come later, in ticks of their own.
  with_quotes.push_back({.quotes = true});
  std::set<std::string> faults;
  for (const auto* entries : {&given_.streams, &given_.new_symbols}) {
    for (const StreamModels& entry : *entries) {
      const Stream stream =
          detail::with_price_source(entry.stream, std::array{InputInfo{.quotes = known_.quotes}});
      faults.insert(detail::missing_columns(stream, with_quotes));
    }
  }
  if (trades && !covariates().empty())
    faults.insert(detail::missing_for_covariates(with_quotes, covariates()));
  // Input without trades merits a warning only while nothing at all can be forecast.
  if (!trades && (known_.trades || faults.contains("") || !options_.horizons.empty())) return {};
  faults.erase("");
  return faults;
}

std::vector<std::string> PushedEngine::prepare_for(std::span<const InputInfo> inputs,
                                                   const std::string& zone) {
  const bool first_quotes = !known_.quotes && std::ranges::any_of(inputs, &InputInfo::quotes);
  if (first_quotes || !known_.started) {
    if (given_.market.zone.empty()) given_.market.zone = detail::Zone(zone).name();
    known_.quotes |= first_quotes;
    const EngineSnapshot snapshot = engine_->snapshot();
    build(&snapshot);
    known_.started = true;
  }
  std::vector<std::string> warnings;
  for (const std::string& fault : missing_in(inputs)) {
    if (is_new_warning(fault)) warnings.push_back(fault);
  }
  known_.trades |= std::ranges::any_of(inputs, &InputInfo::trades);
  return warnings;
}

std::span<const Event> PushedEngine::read(const detail::Tick& tick, std::string_view zone,
                                          std::vector<std::string>& warnings) {
  const std::span<const Event> events = reader_->read(tick);
  if (events.empty()) return events;
  const Event& last = events.back();
  const bool trades = last.kind == EventKind::trade;
  const bool prices = trades && last.price != Price::unknown();
  const bool sizes = !std::holds_alternative<std::monostate>(tick.volume);
  const bool sides = last.side != Side::unknown;
  const bool quotes = events.front().kind == EventKind::quote;
  std::uint32_t shape = 0;
  for (const bool has : {trades, prices, sizes, sides, quotes}) shape = 2 * shape + (has ? 1 : 0);
  if (!known_.trades && ++lone_quotes_ == enough_lone_quotes) warnings = std::move(held_warnings_);
  if ((prepared_ >> shape & 1) != 0) return events;

  const InputInfo info{.name = "a tick",
                       .trades = trades,
                       .prices = prices,
                       .sizes = sizes,
                       .sides = sides,
                       .quotes = quotes,
                       .may_gain_covariates = true};
  warnings = prepare_for({&info, 1}, detail::market_zone_of(std::string(zone)));
  if (!trades) held_warnings_ = std::exchange(warnings, {});
  prepared_ |= 1U << shape;
  return reader_->read(tick);  // The reader may be a new one.
}

Time PushedEngine::time_of(const detail::Tick::Value& stamp) {
  return reader_->read({.time = stamp}).front().time;
}

}  // namespace durcast::python
