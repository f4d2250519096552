#include "live/quote_stamper.hpp"

#include "support/catch.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

/// The largest error in the quotes' stamps, when a trade and then three quotes are made every 40 ms
/// and each is received at the time that this function gives.
Duration worst_quote_error(const std::function<Duration(Duration)>& received_after) {
  const Time start = parse_time("2024-01-02T10:00:00Z");
  detail::QuoteStamper stamper;
  std::vector<Event> all;
  for (int step = 1; step <= 2000; ++step) {
    const Time received = start + received_after(step * 10ms) + step * 1us;
    const Price number{step};
    std::vector<Event> events = {step % 4 == 0
                                     ? Event::trade(Symbol("A"), start + step * 10ms, number)
                                     : Event::quote(Symbol("A"), received, number, number)};
    stamper.stamp(events, received);
    all.insert(all.end(), events.begin(), events.end());
  }
  REQUIRE(all.size() == 2000);
  CHECK(std::ranges::is_sorted(all, {}, &Event::time));
  Duration worst{};
  for (const Event& event : all) {
    if (event.kind == EventKind::quote)
      worst = std::max(worst, std::chrono::abs(event.time - (start + event.bid.billionths * 10ms)));
  }
  return worst;
}

}  // namespace

TEST_CASE("unstamped quotes are put on the exchange's clock, whatever ours says") {
  const Duration error = GENERATE(Duration{2s}, Duration{-2s});
  CHECK(worst_quote_error([error](Duration made) { return made + error; }) < 1ms);
}

TEST_CASE("quotes that come in a burst after a stall are spread over it") {
  CHECK(worst_quote_error([](Duration made) { return made > 5s && made < 10s ? 10s : made; }) <=
        40ms);
}
