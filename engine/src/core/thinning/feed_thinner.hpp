#pragma once

#include <functional>

#include "core/thinning/feed_gate.hpp"
#include "core/thinning/opening_window.hpp"

namespace durcast::detail {

/// Gates and cuts a whole feed on one thread, for callers that want spells and no forecasts.
class FeedThinner {
 public:
  using CuttersFor = std::function<std::vector<Cutter>(Symbol)>;

  FeedThinner(const ThinnerOptions& options, CuttersFor cutters_for)
      : window_hours_(opening_window_of(options.market)),
        gate_(options.market, options.selection),
        keep_bad_prints_(options.keep_bad_prints),
        cutters_for_(std::move(cutters_for)) {}

  /// Calls visit(symbol, run, its cuts by stream) for each run of the events.
  template <class Visit>
  void push(std::span<const Event> events, const Visit& visit) {
    Run& run = room_->run;
    PerSymbol* running = nullptr;
    std::uint64_t version = 0;
    const auto end_run = [&] {
      if (running == nullptr) return;
      SymbolThinner& thinner = std::exchange(running, nullptr)->thinner;
      visit(run.events[0]->symbol, run, cut(thinner));
    };
    const auto add_tick = [&](const Event& event, PerSymbol* symbol) {
      if (symbol != running || version != gate_.version() || run.count == Run::capacity) {
        end_run();
        running = symbol;
        version = gate_.version();
        run.period = gate_.period();
        run.count = 0;
      }
      run.put(run.count++, event);
    };
    while (!events.empty()) {
      PerSymbol* const symbol = state_of(events.front().symbol);
      const std::size_t plain = symbol == nullptr ? 0 : gate_.admit_plain(events, symbol->gate);
      for (const Event& event : events.first(plain)) add_tick(event, symbol);
      const Event& first = events.front();
      events = events.subspan(std::max<std::size_t>(plain, 1));
      if (symbol == nullptr) gate_.skip(first, [](Action /*action*/) {});
      if (symbol == nullptr || plain > 0) continue;
      gate_.admit(first, symbol->gate, [&](Action action) {
        if (action == Action::tick) add_tick(first, symbol);
        if (action == Action::tick || action == Action::clock) return;
        end_run();
        symbol->thinner.take(action, first, *room_);
      });
    }
    end_run();
  }

  [[nodiscard]] const FeedGate& gate() const { return gate_; }

 private:
  struct PerSymbol {
    explicit PerSymbol(bool keep_bad_prints) : thinner(keep_bad_prints) {}
    Gate gate;
    SymbolThinner thinner;
  };

  std::span<Cuts> cut(SymbolThinner& thinner) {
    const std::span streams = std::span(room_->cuts).first(thinner.cutters.size());
    for (Cuts& cuts : streams) cuts.count = 0;
    thinner.cut(*room_, gate_.counts.bad_prints);
    for (const Cuts& cuts : streams) gate_.counts.spells += cuts.spells();
    return streams;
  }

  /// Null unless the symbol is selected and has a stream.
  PerSymbol* state_of(Symbol symbol) {
    if (symbol.index() < symbols_.size() && symbols_[symbol.index()])
      return symbols_[symbol.index()].get();
    const std::size_t known = gate_.seen().size();
    return gate_.meet(symbol) == known && gate_.selects(symbol) ? add(symbol) : nullptr;
  }

  [[gnu::noinline]] PerSymbol* add(Symbol symbol) {
    std::vector<Cutter> cutters = cutters_for_(symbol);
    if (cutters.empty()) return nullptr;
    room_->make_room(cutters.size());
    auto& state = slot(symbols_, symbol.index()) = std::make_unique<PerSymbol>(keep_bad_prints_);
    state->thinner.set_up(std::move(cutters), window_hours_.get());
    return state.get();
  }

  std::unique_ptr<Calendar> window_hours_;
  FeedGate gate_;
  bool keep_bad_prints_;
  CuttersFor cutters_for_;
  /// By symbol index.
  std::vector<std::unique_ptr<PerSymbol>> symbols_;
  std::unique_ptr<ThinningRoom> room_ = std::make_unique<ThinningRoom>();
};

}  // namespace durcast::detail
