#include "core/saved/snapshot.hpp"

#include <utility>

#include <engine/core/snapshot_parts.hpp>

#include "core/engine_state.hpp"
#include "core/thinning/opening_window.hpp"

namespace durcast::detail {
namespace {

// A symbol's state ends in named parts. Those that are missing start afresh, which is how an
// earlier release's state loads. The streams' parts are named by `key_of`.
constexpr std::string_view prints_key = "prints";
constexpr std::string_view checks_key = "checks";
constexpr std::string_view clock_key = "price clock";
constexpr std::string_view format_1_clock_key = "clock";
constexpr std::string_view no_room_key = "no room";
constexpr std::string_view hours_key = "hours";
constexpr std::string_view leaps_key = "leaps";
constexpr std::string_view fractions_key = "fractions";
constexpr std::string_view silence_key = "silence";
constexpr std::string_view opening_key = "opening window";
constexpr std::string_view marks_prefix = "marks of ";
constexpr std::string_view volatility_prefix = "volatility of ";
constexpr std::string_view levels_prefix = "levels of ";
/// Marks a part that an engine passed on without using it, and so has missed events.
constexpr std::string_view unused_prefix = "unused ";

Symbol read_symbol(StateArchive& archive) {
  try {
    return Symbol(load_value<std::string>(archive));
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error(error.what());
  }
}

std::string key_of(const SymbolEngine::PerStream& stream) {
  const StreamPlan& plan = stream.forecaster.plan();
  return plan.stream.trade_prices ? plan.name + " on trades" : plan.name;
}

/// The number of its streams if it has no such one.
std::size_t stream_named(const SymbolEngine& symbol, const std::string& key) {
  return std::ranges::find(symbol.streams, key, key_of) - symbol.streams.begin();
}

/// Loads the parts of one symbol's state, and keeps those that this engine has no use for.
class PartLoader {
 public:
  PartLoader(SymbolEngine& symbol, bool same_market) : symbol_(symbol), same_market_(same_market) {}

  void load_all(std::vector<SavedPart> parts) {
    for (SavedPart& part : parts) {
      const bool was_unused = part.key.starts_with(unused_prefix);
      if (was_unused) part.key.erase(0, unused_prefix.size());
      bytes_ = part.bytes;
      if (load_own_part(part.key) || load_learnt_part(part.key, same_market_ && !was_unused))
        continue;
      part.key.insert(0, unused_prefix);
      symbol_.unused_parts.push_back(std::move(part));
    }
  }

 private:
  template <class Load>
  void load(bool wanted, const Load& read) const {
    if (!wanted || bytes_.empty()) return;
    auto part = StateArchive::loading_from(bytes_);
    read(part);
    part.require(part.exhausted());
  }

  /// These follow the latest events, and are not worth keeping unused.
  bool load_own_part(const std::string& key) {
    SymbolThinner& thinner = symbol_.thinner;
    if (key == prints_key) {
      load(true, [&](StateArchive& part) { part(thinner.prints); });
    } else if (key == checks_key) {
      load(true, [&](StateArchive& part) { thinner.transfer_checks(symbol_.dispatch.gate, part); });
    } else if (key == fractions_key) {
      load(true, [&](StateArchive& part) { part(thinner.fractional_stamps); });
    } else if (key == leaps_key) {
      load(true, [&](StateArchive& part) { symbol_.dispatch.gate.transfer_leaps(part); });
    } else if (key == silence_key) {
      load(symbol_.is_used() && same_market_, [&](StateArchive& part) { part(symbol_.silence); });
    } else if (key == opening_key) {
      load(thinner.window && same_market_, [&](StateArchive& part) { thinner.window->load(part); });
    } else {
      return key == no_room_key;
    }
    return true;
  }

  /// False if the symbol lacks the clock or the stream that the part is of. Unless the part
  /// `follows_on`, its open spell or its price is dropped.
  bool load_learnt_part(const std::string& key, bool follows_on) {
    if (key == clock_key || key == format_1_clock_key) {
      SymbolClock* const clock = symbol_.thinner.clock.get();
      load(clock != nullptr, [&](StateArchive& part) {
        key == clock_key ? clock->load(part) : clock->load_format_1(part);
        if (!follows_on) clock->forget_session();
      });
      return clock != nullptr;
    }
    std::string_view prefix;
    for (const std::string_view one : {marks_prefix, volatility_prefix, levels_prefix})
      prefix = key.starts_with(one) ? one : prefix;
    const std::size_t stream = stream_named(symbol_, key.substr(prefix.size()));
    if (stream == symbol_.streams.size()) return false;
    Cutter& cutter = symbol_.thinner.cutters[stream];
    StreamForecaster& forecaster = symbol_.streams[stream].forecaster;
    if (prefix == marks_prefix) {
      load(cutter.has_all_marks() && follows_on,
           [&](StateArchive& part) { cutter.transfer_marks(part); });
    } else if (prefix == volatility_prefix) {
      load(true, [&](StateArchive& part) { forecaster.load_volatility(part); });
    } else if (prefix == levels_prefix) {
      load(true, [&](StateArchive& part) { forecaster.transfer_levels(part); });
    } else {
      load(true, [&](StateArchive& part) {
        part(cutter);
        forecaster.load(part, cutter.start());
        if (!follows_on) cutter.interrupt();
      });
    }
    return true;
  }

  SymbolEngine& symbol_;
  bool same_market_;
  std::string_view bytes_;
};

void load_symbol(EngineState& engine, StateArchive archive, bool same_market) {
  const Symbol symbol = read_symbol(archive);
  engine.gate.meet(symbol);
  const auto gate = load_value<Gate>(archive);
  const auto signer = load_value<TradeSigner>(archive);
  const auto activity = load_value<std::string>(archive);
  std::vector<SavedPart> parts;
  while (!archive.exhausted()) {
    SavedPart& part = parts.emplace_back();
    archive(part.key, part.bytes);
  }
  // One that had no room must not take it from a later symbol that had.
  const std::size_t no_room = std::ranges::count(parts, no_room_key, &SavedPart::key);
  if (no_room == 0) engine.roster.admit(symbol, Time{});
  if (parts.size() == no_room && engine.roster.find(symbol) == nullptr &&
      gate.latest() == Time::min())
    return;
  SymbolEngine& state = engine.roster.state_of(symbol);
  state.dispatch.gate = gate;
  state.thinner.signer = signer;
  if (state.thinner.activity && !activity.empty())
    StateArchive::loading_from(activity)(*state.thinner.activity);
  PartLoader(state, same_market).load_all(std::move(parts));
}

/// Saves a part with its name.
template <class Write>
void save_named(StateArchive& archive, std::string_view key, const Write& write) {
  save_values(archive, std::string(key));
  save_part(archive, write);
}

void save_state(SymbolEngine& symbol, StateArchive& archive) {
  SymbolThinner& thinner = symbol.thinner;
  Gate& gate = symbol.dispatch.gate;
  archive(gate, thinner.signer);
  save_part(archive, [&](StateArchive& part) {
    if (thinner.activity) part(*thinner.activity);
  });
  save_named(archive, prints_key, [&](StateArchive& part) { part(thinner.prints); });
  save_named(archive, checks_key, [&](StateArchive& part) { thinner.transfer_checks(gate, part); });
  save_named(archive, leaps_key, [&](StateArchive& part) { gate.transfer_leaps(part); });
  save_named(archive, fractions_key, [&](StateArchive& part) { part(thinner.fractional_stamps); });
  if (symbol.is_used())
    save_named(archive, silence_key, [&](StateArchive& part) { part(symbol.silence); });
  if (thinner.clock)
    save_named(archive, clock_key, [&](StateArchive& part) { thinner.clock->save(part); });
  if (thinner.window)
    save_named(archive, opening_key, [&](StateArchive& part) { thinner.window->save(part); });
  for (std::size_t stream = 0; stream < symbol.streams.size(); ++stream) {
    Cutter& cutter = thinner.cutters[stream];
    StreamForecaster& forecaster = symbol.streams[stream].forecaster;
    const std::string key = key_of(symbol.streams[stream]);
    // The marks come first, since loading a forecaster reads them.
    if (cutter.has_all_marks()) {
      save_named(archive, std::string(marks_prefix) + key,
                 [&](StateArchive& part) { cutter.transfer_marks(part); });
    }
    save_named(archive, key, [&](StateArchive& part) {
      part(cutter);
      forecaster.save(part);
    });
    save_named(archive, std::string(volatility_prefix) + key,
               [&](StateArchive& part) { forecaster.save_volatility(part); });
    save_named(archive, std::string(levels_prefix) + key,
               [&](StateArchive& part) { forecaster.transfer_levels(part); });
  }
  for (SavedPart& part : symbol.unused_parts) archive(part.key, part.bytes);
}

}  // namespace

SnapshotBuilder::SnapshotBuilder(EngineState& engine, const std::vector<bool>* wanted)
    : engine_(&engine) {
  engine.pipeline.flush();
  snapshot_ = {.market = engine.plans.models().market, .counts = engine.gate.counts};
  auto archive = StateArchive::saving_to(snapshot_.shared);
  save_values(archive, std::string());
  save_named(archive, silence_key,
             [&](StateArchive& part) { engine.watch.transfer(part, engine.gate.hours); });
  save_values(archive, std::string());
  save_named(archive, hours_key, [&](StateArchive& part) { part(engine.gate.hours); });
  for (const Symbol symbol : engine.gate.seen()) {
    if (wanted == nullptr || wanted->at(snapshot_.symbols.size()))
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
  PartLoader(symbol, true).load_all(std::exchange(symbol.unused_parts, {}));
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
    if (const std::size_t stream = stream_named(*symbol, key); stream < symbol->streams.size()) {
      symbol->streams[stream].wait_due = due;
      symbol->streams[stream].wait_start = start;
      symbol->schedule_waiting(stream, state.rules.waiting_every);
    }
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
