#include "core/saved/snapshot.hpp"

#include <utility>

#include <fmt/format.h>

#include <engine/core/envelope.hpp>
#include <engine/core/snapshot_parts.hpp>

#include "core/engine_state.hpp"
#include "core/thinning/opening_window.hpp"

namespace durcast::detail {
namespace {

using NamedParts = KeyedParts<std::string>;

/// The key of an empty part that marks a symbol which `max_new_symbols` kept out.
constexpr const char* no_room_key = "no room";
/// These two parts of the shared state belong to no symbol.
constexpr const char* hours_key = "hours";
constexpr const char* silence_key = "silence";
/// Marks a part that an engine carried along without using it, so that the part has missed events.
constexpr const char* unused_prefix = "unused ";

Symbol read_symbol(StateArchive& archive) {
  return from_stored_name<Symbol>(load_value<std::string>(archive));
}

std::string key_of(const SymbolEngine::PerStream& stream) {
  const StreamPlan& plan = stream.forecaster.plan();
  return plan.stream.trade_prices ? plan.name + " on trades" : plan.name;
}

/// Saves or loads the named parts in which a symbol's state ends.
void transfer_parts(SymbolEngine& symbol, NamedParts& parts, bool same_market) {
  SymbolThinner& thinner = symbol.thinner;
  Gate& gate = symbol.dispatch.gate;
  // Transfers learnt state, which survives in an engine that does not use it. Returns true if the
  // loaded part is stale, so that its open spell or price must be dropped.
  const auto learnt = [&](const std::string& key, const auto& each) {
    if (parts.transfer(key, true, each)) return !same_market;
    return parts.loading() && parts.transfer(unused_prefix + key, true, each);
  };

  parts.transfer("prints", true, [&](StateArchive& part) { part(thinner.prints); });
  parts.transfer("checks", true, [&](StateArchive& part) { thinner.transfer_checks(gate, part); });
  parts.transfer("leaps", true, [&](StateArchive& part) { gate.transfer_leaps(part); });
  parts.transfer("fractions", true, [&](StateArchive& part) { part(thinner.fractional_stamps); });
  parts.transfer(silence_key, symbol.is_used() && same_market,
                 [&](StateArchive& part) { part(symbol.silence); });
  if (SymbolClock* const clock = thinner.clock.get()) {
    const auto from_format_1 = [clock](StateArchive& part) { clock->load_format_1(part); };
    if (learnt("price clock", [clock](StateArchive& part) { part(*clock); }) ||
        (parts.loading() && learnt("clock", from_format_1)))
      clock->forget_session();
    if (!clock->judges().empty())
      learnt("horizon scores", [clock](StateArchive& part) { clock->transfer_judges(part); });
  }
  if (thinner.named_covariates) {
    for (NamedCovariates::Entry& entry : thinner.named_covariates->entries)
      learnt("covariate " + entry.name, [&](StateArchive& part) { part(entry); });
  }
  parts.transfer("opening window", thinner.window && same_market,
                 [&](StateArchive& part) { part(*thinner.window); });
  for (std::size_t stream = 0; stream < symbol.streams.size(); ++stream) {
    Cutter& cutter = thinner.cutters[stream];
    StreamForecaster& forecaster = symbol.streams[stream].forecaster;
    const std::string key = key_of(symbol.streams[stream]);
    // The marks and the covariates come first, since loading a forecaster reads them.
    const auto marks = [&](StateArchive& part) { cutter.transfer_marks(part); };
    parts.transfer("marks of " + key, cutter.has_all_marks() && same_market, marks);
    parts.transfer(unused_prefix + ("marks of " + key), false, marks);
    if (!cutter.covariate_names().empty()) {
      learnt(fmt::format("covariates {} of {}", fmt::join(cutter.covariate_names(), ","), key),
             [&](StateArchive& part) { cutter.transfer_named_covariates(part); });
    }
    const auto spells = [&](StateArchive& part) {
      part(cutter);
      part.loading() ? forecaster.load(part, cutter.start()) : forecaster.save(part);
    };
    if (learnt(key, spells)) cutter.interrupt();
    learnt("volatility of " + key,
           [&](StateArchive& part) { forecaster.transfer_volatility(part); });
    learnt("levels of " + key, [&](StateArchive& part) { forecaster.transfer_levels(part); });
  }
}

/// Keeps the parts that this engine has no use for.
void load_parts(SymbolEngine& symbol, NamedParts& parts, bool same_market) {
  transfer_parts(symbol, parts, same_market);
  for (auto& [key, bytes] : parts.rest) {
    if (!key.starts_with(unused_prefix)) key.insert(0, unused_prefix);
  }
  symbol.unused_parts = std::move(parts.rest);
}

void load_symbol(EngineState& engine, StateArchive archive, bool same_market) {
  const Symbol symbol = read_symbol(archive);
  engine.gate.meet(symbol);
  const auto gate = load_value<Gate>(archive);
  const auto signer = load_value<TradeSigner>(archive);
  const auto activity = load_value<std::string>(archive);
  NamedParts parts(archive);
  // A symbol that was kept out must not now displace a later symbol that was admitted.
  if (std::erase_if(parts.rest, [](const auto& part) { return part.first == no_room_key; }) == 0)
    engine.roster.admit(symbol, Time{});
  if (parts.rest.empty() && engine.roster.find(symbol) == nullptr && gate.latest() == Time::min())
    return;
  SymbolEngine& state = engine.roster.state_of(symbol);
  state.dispatch.gate = gate;
  state.thinner.signer = signer;
  if (state.thinner.activity && !activity.empty())
    StateArchive::loading_from(activity)(*state.thinner.activity);
  load_parts(state, parts, same_market);
}

void save_state(SymbolEngine& symbol, StateArchive& archive) {
  archive(symbol.dispatch.gate, symbol.thinner.signer);
  save_part(archive, [&](StateArchive& part) {
    if (symbol.thinner.activity) part(*symbol.thinner.activity);
  });
  NamedParts parts(archive);
  transfer_parts(symbol, parts, true);
  for (auto& [key, bytes] : symbol.unused_parts) archive(key, bytes);
}

}  // namespace

SnapshotBuilder::SnapshotBuilder(EngineState& engine, const std::vector<bool>& wanted)
    : engine_(&engine) {
  engine.pipeline.flush();
  snapshot_ = {.market = engine.plans.models().market, .counts = engine.gate.counts};
  auto archive = StateArchive::saving_to(snapshot_.shared);
  save_values(archive, std::string(), std::string(silence_key));
  save_part(archive, [&](StateArchive& part) { engine.watch.transfer(part, engine.gate.hours); });
  save_values(archive, std::string(), std::string(hours_key));
  save_part(archive, [&](StateArchive& part) { part(engine.gate.hours); });
  for (const Symbol symbol : engine.gate.seen()) {
    if (wanted.empty() || wanted.at(snapshot_.symbols.size()))
      slot(places_, symbol.index()) = snapshot_.symbols.size() + 1;
    snapshot_.symbols.emplace_back();
    const SymbolEngine* const state = engine.roster.find(symbol);
    if (state == nullptr || engine.rules.waiting_every == Duration{}) continue;
    for (const SymbolEngine::PerStream& stream : state->streams) {
      if (stream.wait_due != Time::max())
        save_values(archive, std::string(symbol.name()), key_of(stream), stream.wait_due,
                    stream.wait_start);
    }
  }
}

void SnapshotBuilder::save_symbol(Symbol symbol) {
  if (symbol.index() >= places_.size() || places_[symbol.index()] == 0) return;
  std::string& bytes = snapshot_.symbols[std::exchange(places_[symbol.index()], 0) - 1];
  auto archive = StateArchive::saving_to(bytes);
  save_values(archive, std::string(symbol.name()));
  if (SymbolEngine* const state = engine_->roster.find(symbol)) {
    save_state(*state, archive);
  } else {
    save_values(archive, Gate(), TradeSigner(), std::string());
  }
  if (engine_->roster.awaits_room(symbol))
    save_values(archive, std::string(no_room_key), std::string());
  bytes.shrink_to_fit();
}

// Symbols that need no saving do not count.
bool SnapshotBuilder::save_some(std::size_t count) {
  for (; count > 0 && next_ < snapshot_.symbols.size(); ++next_) {
    const Symbol symbol = engine_->gate.seen()[next_];
    count -= symbol.index() < places_.size() && places_[symbol.index()] != 0 ? 1 : 0;
    save_symbol(symbol);
  }
  return next_ == snapshot_.symbols.size();
}

EngineSnapshot SnapshotBuilder::finish() {
  save_some(SIZE_MAX);
  return std::move(snapshot_);
}

std::vector<EngineSnapshot> split_snapshot(EngineSnapshot whole, std::size_t parts,
                                           const std::function<std::size_t(Symbol)>& part_of) {
  std::vector<EngineSnapshot> split(parts, {.market = whole.market});
  for (std::string& bytes : whole.symbols) {
    auto archive = StateArchive::loading_from(bytes);
    const Symbol symbol = read_symbol(archive);
    split.at(part_of(symbol)).symbols.push_back(std::move(bytes));
  }
  for (auto archive = StateArchive::loading_from(whole.shared); !archive.exhausted();) {
    const Symbol symbol = read_symbol(archive);
    const auto key = load_value<std::string>(archive);
    if (key == silence_key || key == hours_key) {
      load_value<std::string>(archive);
      continue;
    }
    auto times = load_value<std::array<Time, 2>>(archive);
    auto part = StateArchive::saving_to(split.at(part_of(symbol)).shared);
    save_values(part, std::string(symbol.name()), key, times);
  }
  return split;
}

void append_snapshot(EngineSnapshot& whole, EngineSnapshot part) {
  whole.shared += part.shared;
  std::ranges::move(part.symbols, back_inserter(whole.symbols));
}

std::vector<Symbol> symbols_in(const EngineSnapshot& snapshot) {
  std::vector<Symbol> symbols;
  symbols.reserve(snapshot.symbols.size());
  for (const std::string& bytes : snapshot.symbols) {
    auto archive = StateArchive::loading_from(bytes);
    symbols.push_back(read_symbol(archive));
  }
  return symbols;
}

bool is_same_market(const Market& one, const Market& other) {
  return Zone(one.zone).name() == Zone(other.zone).name() && one.session == other.session;
}

void load_unused_parts(SymbolEngine& symbol) {
  if (symbol.unused_parts.empty()) return;
  auto nothing = StateArchive::loading_from({});
  NamedParts parts(nothing);
  parts.rest = std::move(symbol.unused_parts);
  load_parts(symbol, parts, true);
}

void restore_state(EngineState& state, const EngineSnapshot& snapshot) {
  const bool same_market = is_same_market(snapshot.market, state.plans.models().market);
  state.gate.counts = snapshot.counts;
  for (const std::string& bytes : snapshot.symbols)
    load_symbol(state, StateArchive::loading_from(bytes), same_market);
  const auto rate_of = [&state](const std::string& name) -> const ArrivalRate* {
    const auto found = std::ranges::find(state.gate.seen(), name, &Symbol::name);
    const SymbolEngine* const symbol =
        found == state.gate.seen().end() ? nullptr : state.roster.used(*found);
    return symbol == nullptr ? nullptr : &symbol->silence.wait.rate;
  };
  for (auto archive = StateArchive::loading_from(snapshot.shared); !archive.exhausted();) {
    SymbolEngine* const symbol = state.roster.used(read_symbol(archive));
    const auto key = load_value<std::string>(archive);
    if (key == silence_key || key == hours_key) {
      load_part(archive, same_market, [&](StateArchive& part) {
        key == hours_key ? part(state.gate.hours)
                         : state.watch.transfer(part, state.gate.hours, rate_of);
      });
      continue;
    }
    const auto [due, start] = load_value<std::array<Time, 2>>(archive);
    archive.require(is_plausible(start) && due > start);
    if (symbol == nullptr || state.rules.waiting_every == Duration{}) continue;
    const auto stream = std::ranges::find(symbol->streams, key, key_of);
    if (stream == symbol->streams.end()) continue;
    stream->wait_due = due;
    stream->wait_start = start;
    symbol->schedule_waiting(stream - symbol->streams.begin(), state.rules.waiting_every);
  }
  for (SymbolEngine& symbol : state.roster.all()) {
    const Gate& gate = symbol.dispatch.gate;
    const bool goes_on = same_market && state.gate.can_go_on(gate, gate.latest());
    if (!goes_on) symbol.forget_session();
    symbol.dispatch.changed = !goes_on;
    if (symbol.is_used()) state.pipeline.reschedule(symbol);
  }
}

}  // namespace durcast::detail
