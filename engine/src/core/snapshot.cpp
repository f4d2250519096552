#include "core/snapshot.hpp"

#include <utility>

#include <engine/core/snapshot_parts.hpp>

#include "core/engine_state.hpp"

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

std::string key_of(const StreamState& stream) {
  const StreamPlan& plan = *stream.plan;
  return plan.stream.trade_prices ? plan.name + " on trades" : plan.name;
}

StreamState* stream_named(EngineState::Instrument& instrument, const std::string& key) {
  const auto found = std::ranges::find(instrument.streams, key, key_of);
  return found == instrument.streams.end() ? nullptr : &*found;
}

/// Loads the parts of one symbol's state, and keeps those that this engine has no use for.
class PartLoader {
 public:
  PartLoader(EngineState& engine, EngineState::Instrument& instrument, bool same_market)
      : engine_(engine), instrument_(instrument), same_market_(same_market) {}

  void load_all(std::vector<SavedPart> parts) {
    for (SavedPart& part : parts) {
      const bool was_unused = part.key.starts_with(unused_prefix);
      if (was_unused) part.key.erase(0, unused_prefix.size());
      bytes_ = part.bytes;
      if (load_own_part(part.key) || load_learnt_part(part.key, same_market_ && !was_unused))
        continue;
      part.key.insert(0, unused_prefix);
      instrument_.own.unused_parts.push_back(std::move(part));
    }
    for (StreamState& stream : instrument_.streams) engine_.pipeline.add(stream);
    if (instrument_.is_used()) engine_.silence.add(instrument_.own.silence);
    if (instrument_.clock) engine_.horizons.reschedule(*instrument_.clock);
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
    if (key == prints_key) {
      load(true, [&](StateArchive& part) { part(instrument_.prints); });
    } else if (key == checks_key) {
      load(true, [&](StateArchive& part) { instrument_.transfer_checks(part); });
    } else if (key == fractions_key) {
      load(true, [&](StateArchive& part) { part(instrument_.fractional_stamps); });
    } else if (key == leaps_key) {
      load(true, [&](StateArchive& part) { instrument_.gate.transfer_leaps(part); });
    } else if (key == silence_key) {
      load(instrument_.is_used() && same_market_,
           [&](StateArchive& part) { part(instrument_.own.silence); });
    } else if (key == opening_key) {
      OpeningWindow* const opening = engine_.router.opening_window();
      load(opening != nullptr && instrument_.is_used() && same_market_,
           [&](StateArchive& part) { opening->load(instrument_.symbol, part); });
    } else {
      return key == no_room_key;
    }
    return true;
  }

  /// False if the symbol lacks the clock or the stream that the part is of. Unless the part
  /// `follows_on`, its open spell or its price is dropped.
  bool load_learnt_part(const std::string& key, bool follows_on) {
    if (key == clock_key || key == format_1_clock_key) {
      SymbolClock* const clock = instrument_.clock.get();
      load(clock != nullptr, [&](StateArchive& part) {
        key == clock_key ? clock->load(part) : clock->load_format_1(part);
        if (!follows_on) clock->forget_session();
      });
      return clock != nullptr;
    }
    std::string_view prefix;
    for (const std::string_view one : {marks_prefix, volatility_prefix, levels_prefix})
      prefix = key.starts_with(one) ? one : prefix;
    StreamState* const stream = stream_named(instrument_, key.substr(prefix.size()));
    if (stream == nullptr) return false;
    if (prefix == marks_prefix) {
      load(stream->cutter.has_all_marks() && follows_on,
           [&](StateArchive& part) { stream->cutter.transfer_marks(part); });
    } else if (prefix == volatility_prefix) {
      load(true, [&](StateArchive& part) { stream->forecaster->load_volatility(part); });
    } else if (prefix == levels_prefix) {
      load(true, [&](StateArchive& part) { stream->forecaster->transfer_levels(part); });
    } else {
      load(true, [&](StateArchive& part) {
        part(stream->cutter);
        stream->forecaster->load(part, stream->cutter.start());
        if (!follows_on) stream->cutter.interrupt();
      });
    }
    return true;
  }

  EngineState& engine_;
  EngineState::Instrument& instrument_;
  bool same_market_;
  std::string_view bytes_;
};

void load_symbol(EngineState& engine, StateArchive archive, bool same_market) {
  EngineState::Instrument& instrument = engine.router.instrument_of(read_symbol(archive));
  archive(instrument.gate, instrument.signer);
  const auto activity = load_value<std::string>(archive);
  std::vector<SavedPart> parts;
  while (!archive.exhausted()) {
    SavedPart& part = parts.emplace_back();
    archive(part.key, part.bytes);
  }
  // One that had no room must not take it from a later symbol that had.
  if (instrument.awaits_room && std::ranges::count(parts, no_room_key, &SavedPart::key) == 0 &&
      engine.has_room_for(instrument.symbol, Time{}))
    engine.router.set_up(instrument, engine);
  if (instrument.activity && !activity.empty())
    StateArchive::loading_from(activity)(*instrument.activity);
  PartLoader(engine, instrument, same_market).load_all(std::move(parts));
}

}  // namespace

SnapshotBuilder::SnapshotBuilder(EngineState& engine)
    : engine_(&engine),
      snapshot_{.market = engine.models.market, .counts = engine.router.counts()} {
  engine.pipeline.settle();
  auto archive = StateArchive::saving_to(snapshot_.shared);
  save_values(archive, std::string(), std::string(silence_key));
  save_part(archive, [&](StateArchive& part) { engine_->silence.save(part); });
  save_values(archive, std::string(), std::string(hours_key));
  save_part(archive, [&](StateArchive& part) { part(engine_->router.hours()); });
  for (const auto& [due, start, stream] : engine_->waiting.entries()) {
    save_values(archive, std::string(stream->plan->symbol.name()), key_of(*stream), due, start);
  }
  for (const auto& instrument : engine_->router.instruments()) {
    snapshot_.symbols.emplace_back();
    slot(places_, instrument->symbol.index()) = snapshot_.symbols.size();
  }
}

void SnapshotBuilder::save(std::size_t place) {
  EngineState::Instrument& instrument = *engine_->router.instruments()[place];
  if (std::exchange(places_[instrument.symbol.index()], 0) == 0) return;
  auto archive = StateArchive::saving_to(snapshot_.symbols[place]);
  save_values(archive, std::string(instrument.symbol.name()));
  archive(instrument.gate, instrument.signer);
  save_part(archive, [&](StateArchive& part) {
    if (instrument.activity) part(*instrument.activity);
  });
  const auto save_named = [&archive](std::string_view key, const auto& write) {
    save_values(archive, std::string(key));
    save_part(archive, write);
  };
  save_named(prints_key, [&](StateArchive& part) { part(instrument.prints); });
  save_named(checks_key, [&](StateArchive& part) { instrument.transfer_checks(part); });
  if (instrument.awaits_room) save_named(no_room_key, [](StateArchive& /*part*/) {});
  save_named(leaps_key, [&](StateArchive& part) { instrument.gate.transfer_leaps(part); });
  save_named(fractions_key, [&](StateArchive& part) { part(instrument.fractional_stamps); });
  if (instrument.is_used())
    save_named(silence_key, [&](StateArchive& part) { part(instrument.own.silence); });
  if (instrument.clock)
    save_named(clock_key, [&](StateArchive& part) { instrument.clock->save(part); });
  if (OpeningWindow* const opening = engine_->router.opening_window();
      opening != nullptr && instrument.is_used())
    save_named(opening_key, [&](StateArchive& part) { opening->save(instrument.symbol, part); });
  for (StreamState& stream : instrument.streams) {
    // The marks come first, since loading a forecaster reads them.
    if (stream.cutter.has_all_marks()) {
      save_named(std::string(marks_prefix) + key_of(stream),
                 [&](StateArchive& part) { stream.cutter.transfer_marks(part); });
    }
    save_named(key_of(stream), [&](StateArchive& part) {
      part(stream.cutter);
      stream.forecaster->save(part);
    });
    save_named(std::string(volatility_prefix) + key_of(stream),
               [&](StateArchive& part) { stream.forecaster->save_volatility(part); });
    save_named(std::string(levels_prefix) + key_of(stream),
               [&](StateArchive& part) { stream.forecaster->transfer_levels(part); });
  }
  for (SavedPart& part : instrument.own.unused_parts) archive(part.key, part.bytes);
  snapshot_.symbols[place].shrink_to_fit();
}

void SnapshotBuilder::save_symbol(Symbol symbol) {
  const std::size_t index = symbol.index();
  if (index < places_.size() && places_[index] != 0) save(places_[index] - 1);
}

void SnapshotBuilder::save_before(std::span<const Event> events) {
  for (const Event& event : events) save_symbol(event.symbol);
}

bool SnapshotBuilder::save_some(std::size_t count) {
  for (; count > 0 && next_ < snapshot_.symbols.size(); --count) save(next_++);
  return next_ == snapshot_.symbols.size();
}

EngineSnapshot SnapshotBuilder::finish() {
  save_some(snapshot_.symbols.size());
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

void load_unused_parts(EngineState& state, Symbol symbol) {
  EngineState::Instrument& instrument = state.router.instrument_of(symbol);
  PartLoader(state, instrument, true).load_all(std::exchange(instrument.own.unused_parts, {}));
}

void restore_state(EngineState& state, const EngineSnapshot& snapshot) {
  const bool same_market = is_same_market(snapshot.market, state.models.market);
  state.router.set_counts(snapshot.counts);
  for (const std::string& bytes : snapshot.symbols) {
    load_symbol(state, StateArchive::loading_from(bytes), same_market);
  }
  state.silence.restore_turns();
  for (auto archive = StateArchive::loading_from(snapshot.shared); !archive.exhausted();) {
    const Symbol symbol = read_symbol(archive);
    const auto key = load_value<std::string>(archive);
    if (key == silence_key) {
      load_part(archive, same_market, [&](StateArchive& part) { state.silence.load(part); });
      continue;
    }
    if (key == hours_key) {
      load_part(archive, same_market, [&](StateArchive& part) { part(state.router.hours()); });
      continue;
    }
    WaitingQueue::Entry entry{.stream = stream_named(state.router.instrument_of(symbol), key)};
    archive(entry.due, entry.start);
    archive.require(is_plausible(entry.start));
    if (entry.stream != nullptr) state.waiting.restore(entry);
  }
  for (const auto& instrument : state.router.instruments()) {
    if (same_market && state.router.can_go_on(*instrument, instrument->gate.latest())) continue;
    EngineRouter::forget_session(*instrument);
    if (instrument->clock) state.horizons.reschedule(*instrument->clock);
  }
}

}  // namespace durcast::detail
