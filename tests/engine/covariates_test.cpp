#include <engine/studies/backtest.hpp>

#include "support/catch.hpp"
#include "support/ticks.hpp"

using namespace durcast;
using namespace std::chrono_literals;

TEST_CASE("covariates equal a recount of the last ten minutes") {
  const ModelSet models = test::model_set({"A"}, {"trade"}, {"acd/weibull"});
  std::vector<Event> trades = test::ticks_of(models, 1500);
  std::erase_if(trades, [](const Event& event) { return event.kind != EventKind::trade; });
  std::vector<Spell> spells;
  Thinner thinner({.market = models.market, .covariates = true},
                  [&](Symbol, std::size_t, const Spell& spell) { spells.push_back(spell); });
  for (const Event& trade : trades) thinner.push(trade);
  for (std::size_t i = 200; i < 1400; ++i) {
    const Time from{trades[i].time.time_since_epoch() / 10s * 10s - 590s};
    std::array<double, 5> sums{};
    double count = 0;
    for (std::size_t k = i; trades[k].time >= from; --k, ++count) {
      const double move =
          100 * static_cast<double>(trades[k].price.billionths - trades[k - 1].price.billionths) /
          static_cast<double>(trades[i].price.billionths);
      sums[0] += trades[k].side == Side::buy ? 1 : 0;
      sums[1] += trades[k].side != trades[k - 1].side ? 1 : 0;
      sums[3] += move;
      sums[4] += std::abs(move);
    }
    const std::array expected = {sums[0] / count, sums[1] / count, std::abs(sums[3]), sums[3],
                                 sums[4]};
    for (std::size_t k = 0; k < 5; ++k)
      REQUIRE(spells[i].start.covariates[k] == within(expected[k], 1e-6));
  }
}

TEST_CASE("realised volatility runs between the last prices of each stamp") {
  detail::PricePath path;
  Thinner thinner({.streams = {{StreamKind::price, {1}, false, true}}},
                  [&](Symbol, std::size_t, const Spell& spell) { path.add(spell); });
  for (const auto& [second, price] :
       {std::pair{0, "100"}, {5, "90"}, {5, "101"}, {20, "103"}, {60, "50"}}) {
    thinner.push(Event::trade({}, Time{second * 1s}, Price::parse(price)));
  }
  CHECK(path.realised_volatility(Time{0s}, Time{30s}) ==
        relative(std::hypot(std::log(1.01), std::log(103. / 101)), 1e-9));
  CHECK(path.realised_volatility(Time{20s}, Time{50s}) == 0);
}
