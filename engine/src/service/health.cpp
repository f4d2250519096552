#include "service/health.hpp"

#include <utility>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast {

std::vector<std::string> ServiceStatus::faults() const {
  using State = LinkStatus::State;
  std::vector<std::string> faults;
  for (const LinkStatus& link : links) {
    if (link.state == State::connecting) {
      faults.push_back(link.name + " is not connected yet");
    } else if (link.state == State::down) {
      faults.push_back(fmt::format("{} is down: {}", link.name, link.fault));
    } else if (link.state == State::up && !link.malformed_because.empty()) {
      faults.push_back(
          fmt::format("{} sends no usable message: {}", link.name, link.malformed_because));
    } else if (link.state == State::up && link.awaiting_data && !market_closed) {
      faults.push_back(link.name + " has sent no trade or quote since it connected");
    } else if (link.silent && feed_fault.empty()) {
      faults.push_back(link.name + " is silent for longer than its rate explains");
    }
    if (link.dropping && link.state != State::ended)
      faults.push_back(link.name + " is not read fast enough, and the kernel drops datagrams");
  }
  if (!feed_fault.empty()) faults.push_back(feed_fault);
  faults.insert(faults.end(), traffic.faults.begin(), traffic.faults.end());
  if (overflowing) faults.emplace_back("the output is too slow, and events are being dropped");
  for (const OutputStatus& output : outputs) {
    if (!output.fault.empty()) faults.push_back(output.fault);
  }
  if (!checkpoint_fault.empty()) faults.push_back(checkpoint_fault);
  return faults;
}

namespace detail {
namespace {

std::string some_of(const std::vector<std::string>& names) {
  constexpr std::size_t most = 8;
  std::vector<std::string> shown;
  for (const std::string& name : std::span(names).first(std::min(most, names.size())))
    shown.push_back(in_quotes(name));
  return fmt::format("{}{}", fmt::join(shown, ", "), names.size() > most ? " and others" : "");
}

bool has_only_unused_quotes(Engine& engine, Time clock) {
  const EventCounts& counts = engine.counts();
  if (counts.trades > 0 || counts.spells > 0 || counts.quotes == 0 ||
      !engine.options().horizons.empty())
    return false;
  const std::vector<Symbol> symbols = engine.forecast_symbols();
  if (symbols.empty()) return false;
  const SymbolForecasts view = engine.view(symbols.front(), clock, clock);
  return !view.closed && std::ranges::none_of(view.series, [](const SeriesView& one) {
    return one.wait.has_value();
  });
}

}  // namespace

std::string FeedHealth::why_nothing_is_used(const Engine& engine) {
  const auto& skipped = engine.counts().skipped;
  const auto reason = static_cast<SkipReason>(std::ranges::max_element(skipped) - skipped.begin());
  if (reason != SkipReason::no_model)
    return fmt::format("every event is skipped: {}", to_string(reason));
  std::vector<std::string> unknown;
  for (const Symbol symbol : engine.unknown_symbols()) unknown.emplace_back(symbol.name());
  std::vector<std::string> modelled;
  for (const StreamModels& entry : engine.models_in_outline().streams) {
    if (modelled.empty() || modelled.back() != entry.symbol) modelled.push_back(entry.symbol);
  }
  return fmt::format("no symbol has a model: the feed has {}, and the models are for {}",
                     some_of(unknown), some_of(modelled));
}

void FeedHealth::look(Engine* engine, Time clock) {
  market_closed_ = engine != nullptr ? engine->market_closed(clock) : !given_hours_.is_open(clock);
  fault_.clear();
  if (engine == nullptr) return;
  const EventCounts& counts = engine->counts();
  const std::uint64_t events = counts.trades + counts.quotes;
  const bool none_used = events > 0 && counts.used() == counts.gaps - counts.skipped_gaps;
  const bool only_early = counts.skipped_for(SkipReason::outside_session) > 0 && market_closed_;
  if (none_used && !only_early) {
    if (unused_because_.empty()) unused_because_ = why_nothing_is_used(*engine);
    fault_ = unused_because_;
  } else if (has_only_unused_quotes(*engine, clock)) {
    fault_ = "only quotes come, and every stream needs trades; a price stream would use them";
  } else if (const auto alarm = engine->feed_silence(); alarm && !market_closed_) {
    fault_ = alarm->message();
  }
}

void LinkSilence::look(const LinkStatus& link, bool market_closed, WallClock::time_point now) {
  const bool heard = link.received != std::exchange(received_, link.received);
  if (market_closed || link.state != LinkStatus::State::up) since_.reset();
  const double waited = since_ ? to_seconds(now - *since_) : 0;
  if (heard && waited > 0)
    silent_ ? rate_.learn_alarmed_wait(waited) : rate_.see(waited, tolerance_);
  if (heard) since_ = now;
  silent_ = !heard && waited > std::max(to_seconds(floor_), rate_.longest(tolerance_));
}

void HealthLog::see(const std::vector<std::string>& faults, WallClock::time_point now,
                    const std::function<void(std::string_view)>& log) {
  // A link takes a moment to connect, and its first event another to come.
  constexpr std::chrono::milliseconds passing{400};
  constexpr std::size_t most_logged = 64;
  std::erase_if(since_, [&faults](const auto& entry) {
    return std::ranges::count(faults, entry.first) == 0;
  });
  for (const std::string& fault : faults) {
    if (logged_.size() == most_logged || std::ranges::count(logged_, fault) > 0) continue;
    const bool of_a_start = fault.ends_with("connected") || fault.ends_with("connected yet");
    if (now < since_.try_emplace(fault, now).first->second + (of_a_start ? 5 * passing : passing))
      continue;
    log("unhealthy: " + logged_.emplace_back(fault));
  }
  if (!faults.empty() || logged_.empty()) return;
  logged_.clear();
  log("healthy again");
}

}  // namespace detail
}  // namespace durcast
