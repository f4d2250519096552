#include "core/prefetcher.hpp"

#include <algorithm>

#include <feeds/slot.hpp>

namespace durcast::detail {
namespace {

constexpr std::size_t cache_line = 64;

void prefetch_bytes(const void* start, std::size_t size = 1) {
  const auto* const first = static_cast<const char*>(start);
  for (std::size_t at = 0; at + 1 < size; at += cache_line) __builtin_prefetch(first + at);
  __builtin_prefetch(first + size - 1);
  // GCC drops a call to a function that does nothing but prefetch.
  asm volatile("");
}

/// Only on a trade stream does an event usually end a spell.
bool usually_ends_spell(const StreamState& stream, EventKind kind) {
  return kind == EventKind::trade && stream.cutter.stream().kind == StreamKind::trade;
}

void prefetch_next_step(const Event& event, const EngineRouter& router) {
  const EngineRouter::Instrument* const instrument = router.find(event.symbol);
  if (instrument == nullptr) return;
  for (const StreamState& stream : instrument->streams) {
    const Duration waited = event.time - stream.cutter.start().time;
    if (!usually_ends_spell(stream, event.kind) || waited <= Duration{}) continue;
    stream.forecaster.visit_next_memory(waited, prefetch_bytes);
  }
}

}  // namespace

void Prefetcher::add_new_symbols(const EngineRouter& router) {
  for (; listed_symbols_ < router.instruments().size(); ++listed_symbols_) {
    add_list(*router.instruments()[listed_symbols_], EventKind::trade);
    add_list(*router.instruments()[listed_symbols_], EventKind::quote);
  }
}

void Prefetcher::add_list(const EngineRouter::Instrument& instrument, EventKind kind) {
  const auto first = std::ssize(lines_);
  const auto add = [&](const void* start, std::size_t size) {
    const auto* const begin = static_cast<const char*>(start);
    for (const char* line = begin - reinterpret_cast<std::uintptr_t>(begin) % cache_line;
         line < begin + size; line += cache_line) {
      if (std::find(lines_.begin() + first, lines_.end(), line) == lines_.end())
        lines_.push_back(line);
    }
  };
  add(&instrument, instrument.uses_trade_prices() ? sizeof instrument
                                                  : sizeof instrument - sizeof instrument.prints);
  if (instrument.clock) add(instrument.clock.get(), sizeof *instrument.clock);
  for (const StreamState& stream : instrument.streams) {
    add(&stream.cutter, stream.cutter.follows(kind) ? sizeof stream.cutter : cache_line);
    if (usually_ends_spell(stream, kind)) stream.forecaster.visit_fixed_memory(add);
  }
  slot(lists_, instrument.symbol.index()).at(kind == EventKind::trade ? 0 : 1) = {
      static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(std::ssize(lines_) - first)};
}

std::span<const char* const> Prefetcher::lines_of(const Event& event) const {
  if (event.symbol.index() >= lists_.size()) return {};
  const List list = lists_[event.symbol.index()][event.kind == EventKind::trade ? 0 : 1];
  return {lines_.data() + list.first, list.count};
}

void Prefetcher::prefetch(std::span<const Event> coming, const EngineRouter& router) const {
  constexpr std::size_t step = 2;
  if (coming.size() > 4 * step) {
    if (const std::size_t index = coming[4 * step].symbol.index(); index < lists_.size())
      prefetch_bytes(&lists_[index]);
    if (const auto list = lines_of(coming[3 * step]); !list.empty())
      prefetch_bytes(static_cast<const void*>(list.data()), list.size_bytes());
    const Event& event = coming[2 * step];
    const Event& before = coming[2 * step - 1];
    if (event.symbol != before.symbol || event.kind != before.kind) {
      for (const char* const line : lines_of(event)) prefetch_bytes(line);
    }
  }
  if (coming.size() > step) prefetch_next_step(coming[step], router);
}

}  // namespace durcast::detail
