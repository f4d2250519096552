#include <random>
#include <set>

#include <durcast/engine/thinning.hpp>
#include <engine/core/spell_counter.hpp>
#include <engine/core/stream_setup.hpp>
#include <engine/studies/threshold_chooser.hpp>

#include "support/catch.hpp"

using namespace durcast;
using Seconds = std::vector<double>;

namespace {

Time at(int second) { return parse_time("2024-01-02T10:00:00Z") + std::chrono::seconds{second}; }

Event trade(int second, const char* price = "10", int size = 100, Side side = Side::unknown) {
  return Event::trade({}, at(second), Price::parse(price), Size::units(size), side);
}
Event quote(int second, const char* bid, const char* ask) {
  return Event::quote({}, at(second), Price::parse(bid), Price::parse(ask));
}

std::vector<Event> trades_at(std::initializer_list<const char*> stamps) {
  std::vector<Event> events;
  for (const char* stamp : stamps) events.push_back(Event::trade({}, parse_time(stamp)));
  return events;
}

struct Thinned {
  Seconds seconds;
  EventCounts counts;
};

Thinned thin(const ThinnerOptions& options, const std::vector<Event>& events) {
  Thinned result;
  Thinner thinner(options, [&](Symbol, std::size_t, const Spell& spell) {
    result.seconds.push_back(spell.seconds);
  });
  for (const Event& event : events) thinner.push(event);
  result.counts = thinner.counts();
  return result;
}

Seconds spells(const char* stream, const std::vector<Event>& events) {
  return thin({.streams = {Stream::parse(stream)}}, events).seconds;
}

}  // namespace

TEST_CASE("ties belong to the spell that has just ended") {
  CHECK(spells("trade", {trade(0), trade(0), trade(2), trade(2), trade(5)}) == Seconds{2, 3});
  // Neither the opening trade, the tie nor the excess counts towards the next spell.
  CHECK(spells("volume:200", {trade(0, "10", 900), trade(1), trade(2, "10", 500), trade(2),
                              trade(3), trade(7)}) == Seconds{2, 5});
  // The last valid mid of a tie is the new start, so the quote at 3 has not moved.
  CHECK(spells("price:0.5", {quote(0, "10", "11"), quote(1, "11", "12"), quote(1, "13", "14"),
                             quote(1, "20", "19"), quote(3, "13", "14"), quote(4, "13", "15")}) ==
        Seconds{1, 3});
}

TEST_CASE("a move of exactly the threshold counts") {
  CHECK(spells("price:0.01", {quote(0, "11.92", "11.93"), quote(1, "11.92", "11.94"),
                              quote(2, "11.93", "11.94")}) == Seconds{2});
  CHECK(spells("price:5bp",
               {quote(0, "200", "200"), quote(1, "200", "200.199999998"), quote(2, "200", "200.2"),
                quote(3, "200", "200"), quote(5, "199.99", "200")}) == Seconds{2, 3});
  Stream by_trades = Stream::parse("price:0.01");
  by_trades.trade_prices = true;
  CHECK(thin({.streams = {by_trades}}, {trade(0, "11.92"), trade(1, "11.925"), trade(4, "11.93")})
            .seconds == Seconds{4});
}

TEST_CASE("sided streams count the taker's side") {
  const auto buy = [](int second) { return trade(second, "10", 100, Side::buy); };
  const auto sell = [](int second) { return trade(second, "10", 100, Side::sell); };
  const std::vector events = {sell(0), buy(1), buy(2), buy(3), sell(4), buy(5), sell(8), sell(9)};
  CHECK(spells("buy-volume:200", events) == Seconds{2, 3});
  CHECK(spells("sell-volume:200", events) == Seconds{8});
  CHECK(spells("both-volume:100", events) == Seconds{4, 4});
}

TEST_CASE("unsigned trades are signed by the quote rule and then the tick test") {
  const std::vector events = {trade(0, "10.5"),
                              trade(1, "10.5"),  // unknown
                              trade(2, "10.6"),  // uptick
                              quote(3, "10", "11"),
                              trade(3, "10.55"),  // above the mid
                              trade(4, "10.5"),
                              trade(5, "10.5"),  // downtick, zero tick
                              trade(6, "10.1"),
                              trade(7, "10.2"),
                              trade(8, "10.5"),                    // below, below, uptick
                              trade(9, "10.9", 100, Side::sell)};  // the feed's own side
  CHECK(spells("buy-volume:1", events) == Seconds{2, 1, 5});
  CHECK(spells("sell-volume:1", events) == Seconds{4, 1, 1, 1, 2});
}

TEST_CASE("sessions include both ends and drop the spell open at the close") {
  const Thinned result =
      thin({.market = {"America/New_York", "09:30-16:00"}},
           trades_at({"2024-03-08T14:29:59Z", "2024-03-08T14:30:00Z", "2024-03-08T21:00:00Z",
                      "2024-03-08T21:00:00.000000001Z", "2024-03-11T13:30:00Z",
                      "2024-03-11T13:30:07Z", "2024-03-11T20:30:00Z"}));
  CHECK(result.seconds == Seconds{23'400, 7});
  CHECK(result.counts.skipped_for(SkipReason::outside_session) == 3);
}

TEST_CASE("sessions may cross midnight or break for lunch") {
  CHECK(thin({.market = {"", "18:00-17:00"}},
             trades_at({"2024-01-01 23:59:58", "2024-01-02 00:00:01", "2024-01-02 17:30:00",
                        "2024-01-02 18:00:00", "2024-01-02 18:00:04"}))
            .seconds == Seconds{3, 4});
  CHECK(thin({.market = {"", "09:00-11:30,12:30-15:00"}},
             trades_at({"2024-01-02 11:29:59", "2024-01-02 11:30:00", "2024-01-02 12:00:00",
                        "2024-01-02 12:30:00", "2024-01-02 12:30:02"}))
            .seconds == Seconds{1, 2});
  // The clocks go back within this session, which lasts an hour longer.
  CHECK(thin({.market = {"Europe/London", "22:00-06:00"}},
             trades_at({"2024-10-26T21:00:00Z", "2024-10-27T06:00:00Z"}))
            .seconds == Seconds{9 * 3600});
  for (const char* session :
       {"9-16", "09:30", "09:00-12:00,11:00-15:00", "09:30-25:00", "09:30-16:00-"}) {
    CHECK_THROWS_AS(thin({.market = {"", session}}, {}), std::invalid_argument);
  }
}

TEST_CASE("dates are selected by the market's clock") {
  const auto events =
      trades_at({"2024-01-02T04:00:00Z", "2024-01-02T05:00:00Z", "2024-01-02T05:00:01Z",
                 "2024-01-03T12:00:00Z", "2024-01-05T04:59:57Z", "2024-01-05T04:59:59Z",
                 "2024-01-05T05:00:00Z"});
  const Thinned result =
      thin({{"America/New_York", ""}, {{}, "2024-01-02", "2024-01-04", {"2024-01-03"}}}, events);
  CHECK(result.seconds == Seconds{1, 2});
  CHECK(result.counts.skipped_for(SkipReason::not_selected) == 3);
  CHECK(thin({.selection = {.from = "2024-01-02T10:00:01", .to = "2024-01-02T10:00:03"}},
             {trade(0), trade(1), trade(3), trade(4)})
            .seconds == Seconds{2});
}

TEST_CASE("a gap ends the open spell unscored") {
  CHECK(spells("trade", {trade(0), trade(1), Event::gap({}, at(2), GapCause::halt), trade(9),
                         trade(12)}) == Seconds{1, 3});
}

TEST_CASE("bad events are skipped and counted by reason") {
  const auto with_id = [](int second, std::uint64_t id) {
    Event event = trade(second);
    event.trade_id = id;
    return event;
  };
  const Thinned result = thin({}, {with_id(5, 7), trade(6, "0"), trade(6, "10", -1), trade(4),
                                   with_id(7, 7), quote(1, "10", "10"), quote(2, "11", "10"),
                                   quote(2, "0", "10"), quote(0, "9", "10"), with_id(8, 9)});
  CHECK(result.seconds == Seconds{3});
  CHECK(result.counts.skipped_for(SkipReason::non_positive_price) == 2);
  CHECK(result.counts.skipped_for(SkipReason::negative_size) == 1);
  CHECK(result.counts.skipped_for(SkipReason::out_of_order) == 2);
  CHECK(result.counts.skipped_for(SkipReason::resent_trade) == 1);
  CHECK(result.counts.skipped_for(SkipReason::crossed_quote) == 1);
  CHECK(result.counts.used() == 3);
  CHECK(spells("volume:200", {trade(0), trade(1), trade(1)}) == Seconds{1});  // Identical rows.
}

TEST_CASE("each symbol has its own clock and spells") {
  const Symbol a("A");
  const Symbol b("B");
  const std::vector events = {Event::trade(a, at(10)), Event::trade(b, at(1)),
                              Event::trade(a, at(13)), Event::trade(b, at(2))};
  CHECK(thin({}, events).seconds == Seconds{3, 1});
  CHECK(thin({.selection = {.symbols = {"B"}}}, events).seconds == Seconds{1});
}

TEST_CASE("a missing threshold is chosen to give about a tenth as many spells") {
  detail::ThresholdChooser chooser(
      {.streams = {Stream::parse("volume"), Stream::parse("price"), Stream{}}});
  for (int i = 0; i < 1000; ++i) {
    const Price mid{Price::parse("50").billionths + i * Price::parse("0.02").billionths};
    chooser.push(Event::quote({}, at(i), mid, mid));
    chooser.push(trade(i, "10", 500));
  }
  const std::vector<Stream> streams = chooser.chosen().streams_by_symbol.at("");
  CHECK(streams.at(0).name() == "volume:5000");
  CHECK(streams.at(1).name() == "price:0.2");
  CHECK(streams.at(2).name() == "trade");
}

TEST_CASE("a spell's marks tell of the trades and quotes in the last one") {
  std::vector<Marks> marks;
  Thinner thinner(
      {}, [&](Symbol, std::size_t, const Spell& spell) { marks.push_back(spell.start.marks); });
  Event odd = trade(7, "10.125", 50);
  odd.time += std::chrono::milliseconds{250};
  for (const Event& event :
       {quote(0, "10", "11"), trade(1, "11", 200), trade(1, "11", 150), quote(2, "10", "11"),
        quote(3, "10", "10.75"), quote(5, "10", "10.5"), odd, trade(9), trade(10)})
    thinner.push(event);
  REQUIRE(marks.size() == 3);
  CHECK((marks[0].side == 1 && marks[0].round_lot && !marks[0].sub_penny &&
         marks[0].price_change == 0));
  CHECK((marks[1].side == -1 && !marks[1].round_lot && marks[1].sub_penny &&
         marks[1].price_change < 0));
  CHECK((marks[1].events == 2 && marks[1].other_events == 2 && marks[1].nanosecond == 250'000'000));
  CHECK(marks[1].other_age == relative(1e-9, 1e-6));
  CHECK(marks[2].other_age == relative(1.75, 1e-6));
  CHECK(marks[1].volume / marks[1].size == relative(4, 1e-6));
  CHECK(marks[1].spread / marks[0].spread == relative(0.5, 1e-6));
  CHECK(marks[1].distance_from_mid == relative(0.5, 1e-6));
}

TEST_CASE("a ladder of thresholds counts the spells that a Thinner makes") {
  ThinnerOptions options{.market = {"UTC", "01:00-23:00"}, .streams = {Stream{}}};
  for (const char* kind : {"price", "volume", "buy-volume"}) {
    for (const char* threshold : {"0.0001", "0.001", "0.005", "0.01", "0.02", "0.1", "1", "50",
                                  "200", "5000", "1e9", "3e9"})
      options.streams.push_back(Stream::parse(std::string(kind) + ':' + threshold));
  }
  options.streams.insert(options.streams.begin() + 25, Stream::parse("volume:1e11"));
  options.streams[1].trade_prices = true;
  std::minstd_rand random(1);
  std::vector<Event> events;
  Time time = parse_time("2024-01-02T00:00:00Z");
  std::int64_t price = 100'000;
  for (int i = 0; i < 20'000; ++i) {
    time += std::chrono::seconds{random() % 3 * 20};
    price += (static_cast<std::int64_t>(random() % 5) - 2) * (i < 500 ? 50 : 5);
    const Price bid{price * 1'000'000};
    events.push_back(
        i % 997 == 0 ? Event::gap({}, time, GapCause::halt)
        : random() % 2 == 0
            ? Event::quote({}, time, bid, {bid.billionths + 10'000'000})
            : Event::trade({}, time, bid,
                           Size::units(static_cast<int>(random() % 4 *
                                                        (i < 500      ? 100
                                                         : i < 19'000 ? 7
                                                                      : 500'000'000)))));
  }
  std::vector<std::uint64_t> expected(options.streams.size());
  Thinner thinner(options, [&](Symbol, std::size_t place, const Spell&) { ++expected[place]; });
  for (const Event& event : events) thinner.push(event);
  detail::SpellCounter counter(options);
  counter.push(events);
  CHECK(counter.spells({}) == expected);
  CHECK(std::set(expected.begin(), expected.end()).size() > 10);
}
