#include "core/snapshot.hpp"

#include <utility>

#include <engine/core/snapshot_parts.hpp>

#include "core/engine_state.hpp"

namespace durcast::detail {
namespace {

// A symbol's state ends in named parts. Those that are missing start afresh, which is how an
// earlier release's state loads. The streams' parts are named by `key_of`.
constexpr std::string_view prints_key = "prints";
constexpr std::string_view clock_key = "clock";
constexpr std::string_view leaps_key = "leaps";
constexpr std::string_view fractions_key = "fractions";
constexpr std::string_view silence_key = "silence";
constexpr std::string_view opening_key = "opening window";
constexpr std::string_view marks_prefix = "marks of ";
constexpr std::string_view volatility_prefix = "volatility of ";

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

void load_named_part(EngineState::Instrument& instrument, OpeningWindow* opening,
                     StateArchive& archive, bool same_market) {
  const auto key = load_value<std::string>(archive);
  if (key == prints_key) {
    load_part(archive, true, [&](StateArchive& part) { part(instrument.prints); });
  } else if (key == fractions_key) {
    load_part(archive, true, [&](StateArchive& part) { part(instrument.fractional_stamps); });
  } else if (key == leaps_key) {
    load_part(archive, true, [&](StateArchive& part) { instrument.gate.transfer_leaps(part); });
  } else if (key == silence_key) {
    load_part(archive, instrument.is_used() && same_market,
              [&](StateArchive& part) { part(instrument.own); });
  } else if (key == clock_key) {
    load_part(archive, instrument.clock != nullptr, [&](StateArchive& part) {
      instrument.clock->load(part);
      if (!same_market) instrument.clock->forget_session();
    });
  } else if (key == opening_key) {
    load_part(archive, opening != nullptr && same_market,
              [&](StateArchive& part) { opening->load(instrument.symbol, part); });
  } else if (key.starts_with(marks_prefix)) {
    StreamState* const stream = stream_named(instrument, key.substr(marks_prefix.size()));
    load_part(archive, stream != nullptr && stream->cutter.has_all_marks() && same_market,
              [&](StateArchive& part) { stream->cutter.transfer_marks(part); });
  } else if (key.starts_with(volatility_prefix)) {
    StreamState* const stream = stream_named(instrument, key.substr(volatility_prefix.size()));
    load_part(archive, stream != nullptr,
              [&](StateArchive& part) { stream->forecaster->load_volatility(part); });
  } else {
    StreamState* const stream = stream_named(instrument, key);
    load_part(archive, stream != nullptr, [&](StateArchive& part) {
      part(stream->cutter);
      stream->forecaster->load(part, stream->cutter.start());
      if (!same_market) stream->cutter.interrupt();
    });
  }
}

void load_symbol(EngineState& engine, StateArchive archive, bool same_market) {
  EngineState::Instrument& instrument = engine.router.instrument_of(read_symbol(archive), engine);
  archive(instrument.gate, instrument.signer);
  load_part(archive, instrument.activity != nullptr,
            [&](StateArchive& part) { part(*instrument.activity); });
  if (!same_market) instrument.signer = {};
  while (!archive.exhausted())
    load_named_part(instrument, engine.router.opening_window(), archive, same_market);
  for (StreamState& stream : instrument.streams) engine.pipeline.add(stream);
  if (instrument.is_used()) engine.silence.add(instrument.own);
  if (instrument.clock && instrument.clock->priced()) engine.horizons.schedule(*instrument.clock);
}

}  // namespace

SnapshotBuilder::SnapshotBuilder(EngineState& engine)
    : engine_(&engine),
      snapshot_{.market = engine.models.market, .counts = engine.router.counts()} {
  engine.pipeline.settle();
  auto archive = StateArchive::saving_to(snapshot_.shared);
  save_values(archive, std::string(), std::string(silence_key));
  save_part(archive, [&](StateArchive& part) { engine_->silence.save(part); });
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
  save_named(leaps_key, [&](StateArchive& part) { instrument.gate.transfer_leaps(part); });
  save_named(fractions_key, [&](StateArchive& part) { part(instrument.fractional_stamps); });
  save_named(silence_key, [&](StateArchive& part) { part(instrument.own); });
  if (instrument.clock)
    save_named(clock_key, [&](StateArchive& part) { instrument.clock->save(part); });
  if (OpeningWindow* const opening = engine_->router.opening_window())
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
  }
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
    if (key == silence_key) {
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

void restore_state(EngineState& state, const EngineSnapshot& snapshot) {
  const Market& market = state.models.market;
  const bool same_market = Zone(snapshot.market.zone).name() == Zone(market.zone).name() &&
                           snapshot.market.session == market.session;
  state.router.set_counts(snapshot.counts);
  for (const std::string& bytes : snapshot.symbols) {
    load_symbol(state, StateArchive::loading_from(bytes), same_market);
  }
  for (auto archive = StateArchive::loading_from(snapshot.shared); !archive.exhausted();) {
    const Symbol symbol = read_symbol(archive);
    const auto key = load_value<std::string>(archive);
    if (key == silence_key) {
      load_part(archive, same_market, [&](StateArchive& part) { state.silence.load(part); });
      continue;
    }
    WaitingQueue::Entry entry{.stream =
                                  stream_named(state.router.instrument_of(symbol, state), key)};
    archive(entry.due, entry.start);
    archive.require(is_plausible(entry.start));
    if (entry.stream != nullptr) state.waiting.restore(entry);
  }
}

}  // namespace durcast::detail
