#include <random>

#include "support/blocks.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"
#include "wire/exchange_decoder.hpp"

using namespace durcast;

namespace {

Event random_event(std::mt19937_64& random) {
  const auto below = [&](std::uint64_t limit) {
    return static_cast<std::int64_t>(random() % limit);
  };
  const Symbol symbol(
      std::string(std::array{0, 1, 1, 1, 255}.at(random() % 5), static_cast<char>('A' + below(3))));
  const Time time{Duration{below(4'000'000'000'000'000'000)}};
  const Price price{below(7'000'000'000'000'000'000) - 3'500'000'000'000'000'000};
  if (below(4) == 0) return Event::gap(symbol, time, static_cast<GapCause>(below(4)));
  if (below(2) == 0) return Event::quote(symbol, time, price, Price{below(1000)});
  Event trade =
      Event::trade(symbol, time, below(9) == 0 ? Price::unknown() : price,
                   {detail::Int128{below(1 << 30)} << below(60)}, static_cast<Side>(below(3)));
  trade.trade_id = below(2) * random();
  return trade;
}

std::vector<Event> decoded(std::initializer_list<std::string_view> messages) {
  detail::ExchangeDecoder decoder;
  std::vector<Event> events;
  for (const std::string_view message : messages) decoder.decode(message, {}, events);
  return events;
}

}  // namespace

TEST_CASE("any events come back from a journal as they went in") {
  std::mt19937_64 random(1);
  std::vector<Event> events(5000);
  for (Event& event : events) event = random_event(random);
  detail::BlockWriter writer({.zone = "Asia/Tokyo", .quotes = true});
  std::string bytes;
  for (std::span<const Event> rest = events; !rest.empty();) bytes += writer.write(rest, {});
  test::Folder folder;
  const std::string path = folder.write("j", GENERATE(false, true) ? test::gzipped(bytes) : bytes);
  CHECK((test::text_of(test::read_events({path})) == test::text_of(events)));
  CHECK(Feed({path}).zone() == "Asia/Tokyo");
}

TEST_CASE("a torn last record is reported and costs only itself, and other damage is an error") {
  const std::string whole = test::block_of(0, 3) + test::block_of(3, 3);
  const std::string last = test::block_of(6, 3);
  test::Folder folder;
  for (std::size_t kept = 1; kept < last.size(); ++kept) {
    Feed feed({folder.write("j", whole + last.substr(0, kept) +
                                     std::string(kept % 3 == 1 && kept < 100 ? 4096 : 0, '\0'))});
    std::size_t count = 0;
    for (std::vector<Event> batch; feed.read(batch);) count += batch.size();
    CHECK(count == 6);
    REQUIRE(feed.notes().size() == 1);
    CHECK_THAT(feed.notes()[0].text,
               has_text("byte " + std::to_string(whole.size()) + ": the last record is torn"));
  }
  for (std::size_t at = whole.size() / 2; at < whole.size(); ++at) {
    std::string damaged = whole + last;
    damaged[at] ^= 2;
    CHECK_THROWS_WITH(
        test::read_events({folder.write("j", damaged)}),
        has_text("byte " + std::to_string(whole.size() / 2) + ": the record is damaged"));
  }
}

TEST_CASE("the journal of format 1 holds the ticks that it was made from") {
  const auto events = test::read_events({test::sample("journal-format-1")});
  REQUIRE(events.size() == 162);
  CHECK(test::text_of(std::span(events).first(2)) ==
        "2024-01-01T00:00:00Z A quote 99.99 100.01\n2024-01-01T00:00:00Z A trade 99.99 100 sell\n");
}

TEST_CASE("Binance's messages give the taker's side, and gaps only where ids run in a row") {
  CHECK(
      test::text_of(decoded(
          {R"({"u":1,"s":"A","b":"1","B":"9","a":"2","A":"8"})",
           R"({"e":"trade","E":9,"s":"A","t":5,"p":"1.5","q":"2","T":1700000000001,"m":true,"M":true})",
           R"({"u":2,"s":"A","b":"1","B":"9","a":"3","A":"8"})",
           R"({"e":"aggTrade","s":"A","a":1,"p":"1.5","q":"2","T":1700000000001,"m":true})",
           R"({"e":"trade","s":"A","t":7,"p":"1.5","q":"2","T":1700000000002003,"m":false})",
           R"({"e":"trade","s":"F","t":1,"p":"1","q":"1","X":"MARKET","T":1700000000003,"m":false})",
           R"({"e":"trade","s":"F","t":2,"p":"0","q":"0","X":"NA","T":1700000000004,"m":false})",
           R"({"e":"trade","s":"F","t":9,"p":"0","q":"0","X":"MARKET","T":1700000000004,"m":false})"})) ==
      "2023-11-14T22:13:20.001Z A trade 1.5 2 sell #5\n"
      "2023-11-14T22:13:20.001Z A quote 1 3\n"
      "2023-11-14T22:13:20.002003Z A gap lost_sequence\n"
      "2023-11-14T22:13:20.002003Z A trade 1.5 2 buy #7\n"
      "2023-11-14T22:13:20.003Z F trade 1 1 buy #1\n"
      "2023-11-14T22:13:20.004Z F trade 0 0 buy #9\n");
  CHECK_THROWS_WITH(
      decoded({R"({"e":"trade","s":"A","t":5,"p":1.5,"q":"2","T":1700000000001,"m":true})"}),
      has_text("\"p\""));
}

TEST_CASE("after ids start again, a lost trade still shows") {
  const auto trade = [](int id, int second) {
    return R"({"e":"trade","s":"A","p":"1","q":"1","m":true,"t":)" + std::to_string(id) +
           R"(,"T":)" + std::to_string(1'700'000'000 + second) + "}";
  };
  std::vector<std::uint64_t> ids;
  for (const Event& event : decoded({trade(900, 1), trade(900, 1), trade(1, 2), trade(3, 3)}))
    ids.push_back(event.trade_id);
  CHECK(ids == std::vector<std::uint64_t>{900, 900, 1, 0, 3});
}

TEST_CASE("Coinbase's old trades are not events, and its heartbeats reveal lost ones") {
  CHECK(
      test::text_of(decoded(
          {R"({"type":"last_match","trade_id":4,"side":"buy","size":"1","price":"2","product_id":"B","time":"2024-01-01T00:00:00Z"})",
           R"({"type":"ticker","product_id":"B","best_bid":"1","best_ask":"2","time":"2024-01-01T00:00:00Z"})",
           R"({"type":"match","trade_id":5,"side":"sell","size":"1","price":"2","product_id":"B","time":"2024-01-01T00:20:00Z"})",
           R"({"type":"ticker","product_id":"B","best_bid":"1","best_ask":"3","time":"2024-01-01T00:20:00Z"})",
           R"({"type":"heartbeat","last_trade_id":5,"product_id":"B","time":"2024-01-01T00:20:01Z"})",
           R"({"type":"heartbeat","last_trade_id":0,"product_id":"B","time":"2024-01-01T00:20:02Z"})",
           R"({"type":"l2update","product_id":"B"})",
           R"({"type":"heartbeat","last_trade_id":6,"product_id":"B","time":"2024-01-01T00:20:03Z"})"})) ==
      "2024-01-01T00:20:00Z B trade 2 1 buy #5\n"
      "2024-01-01T00:20:00Z B quote 1 3\n"
      "2024-01-01T00:20:03Z B gap lost_sequence\n");
}

TEST_CASE(
    "a recording takes quote times from its stamps, marks reconnects and skips what is malformed") {
  test::Folder folder;
  const std::string quote = R"({"data":{"u":1,"s":"A","b":"1","B":"9","a":"2","A":"8"}})";
  const std::string path = folder.write(
      "r", "wss://x <-> 1700000000\n1700000001.5: " + quote +
               "\n1700000002.0: {cut\nwss://x <-> 1700000003\n1700000004.25: " + quote);
  CHECK(test::text_of(test::read_events({path})) ==
        "2023-11-14T22:13:21.500Z A quote 1 2\n2023-11-14T22:13:21.500Z A gap "
        "disconnect\n2023-11-14T22:13:24.250Z A quote 1 2\n");
  const Feed feed({path});
  CHECK_THAT(feed.notes().at(0).text, has_text("line 3"));
  CHECK_FALSE(feed.inputs()[0].trades);
  CHECK_THROWS_WITH(Feed({folder.write("m", R"({"format":1})")}), has_text("no trades or quotes"));
}
