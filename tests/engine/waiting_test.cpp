#include <numbers>

#include "support/catch.hpp"
#include "support/ticks.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

Time at(Duration offset) { return parse_time("2024-01-02T10:00:00Z") + offset; }

/// Poisson arrivals every 20 s on two symbols, with a waiting record every 10 s.
struct Watched {
  explicit Watched(const std::string& stream = "trade")
      : engine({.market = {"", "10:00-10:02"},
                .new_symbols = {{.stream = Stream::parse(stream),
                                 .rms_move = 2,
                                 .fits = {{example_model("constant/exponential", 20)}}}}},
               {.on_waiting = [this](const Waiting& one) { records.push_back(one); }},
               {.waiting_every = 10s}) {}

  [[nodiscard]] std::string summary() const {
    std::string text;
    for (const Waiting& one : records) {
      text += std::string(one.series.symbol.name()) + std::to_string((one.time - at(0s)) / 1s) +
              '/' + std::to_string(one.waited / 1s) + ' ';
    }
    return text;
  }
  void trade(const char* symbol, Duration offset) {
    engine.push(Event::trade(Symbol(symbol), at(offset)));
  }

  std::vector<Waiting> records;
  Engine engine;
};

}  // namespace

TEST_CASE("waiting records follow event time across symbols") {
  Watched watched;
  watched.trade("A", 0s);
  watched.trade("B", 3s);
  watched.trade("A", 10s);
  watched.trade("A", 35s);
  CHECK(watched.summary() == "B13/10 A20/10 B23/20 A30/20 B33/30 ");
  watched.engine.advance_to(at(44s));
  CHECK(watched.summary().ends_with("B33/30 B43/40 "));
}

TEST_CASE("waiting records stop at a gap and at the close") {
  Watched watched;
  watched.trade("A", 0s);
  watched.engine.push(Event::gap(Symbol("A"), at(15s), GapCause::halt));
  watched.trade("A", 95s);
  watched.trade("A", 24h + 5s);
  CHECK(watched.summary() == "A10/10 A105/10 A115/20 ");
}

TEST_CASE("a waiting record has the closed forms of a Poisson process") {
  Watched watched("price:1");
  watched.engine.push(Event::quote({}, at(0s), Price::parse("49"), Price::parse("51")));
  watched.engine.advance_to(at(31s));
  const Waiting& last = watched.records.at(2);
  CHECK(last.hazard() == relative(1.0 / 20, 1e-8));
  CHECK(last.survival() == relative(std::exp(-1.5), 1e-8));
  CHECK(last.remaining().quantile(0.5) == relative(20 * std::numbers::ln2, 1e-8));
  CHECK(last.volatility().value_or(0) == relative(2.0 / 50 / std::sqrt(20), 1e-8));
}

TEST_CASE("a cold engine learns the tick and forgets a stray stamp") {
  Engine engine(ModelSet::cold(), {});
  Time time = at(0s);
  const auto tick_after = [&](int spells) {
    for (int i = 0; i < spells; ++i) engine.push(Event::trade({}, time += 500ms * (1 + i % 3)));
    return engine.models().streams.at(0).resolution;
  };
  CHECK(tick_after(100) == 500ms);
  time += 1us;
  CHECK(tick_after(10) == 1us);
  CHECK(tick_after(600) == 500ms);
  time += 1us;
  CHECK(tick_after(10'000) == 1us);
  CHECK(tick_after(31'000) == 500ms);
}
