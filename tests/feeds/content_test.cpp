// Tables are read by what they hold. tests/tools/cases_test.cpp has a file of each kind.

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "support/catch.hpp"
#include "support/tables.hpp"

using namespace durcast;
using test::content_of;
using test::Deal;
using test::deals;
using test::plain_deals;

TEST_CASE("columns in any order are found by their values, with any header or none") {
  const auto row = [](const Deal& d) {
    return fmt::format("{};{};{};{};{};{}", d.price * d.size, d.size, d.buy ? "B" : "S", d.id,
                       d.price, d.millisecond);
  };
  for (const char* header : {"", "Umsatz;Stk;Seite;Nr;Wert;Wann\n", "sep=;\nSource:;me;;;;\n",
                             "My ticks\n0;1;2;3;4;5\n"}) {
    CHECK_THAT(content_of(deals(header, row)),
               Catch::Matchers::StartsWith(plain_deals()) && has_text("its values suggest"));
  }
}

TEST_CASE("prices show whether a side is the maker's, and what its codes mean") {
  const auto with = [](const char* buy, const char* sell, const FeedOptions& options = {}) {
    const auto row = [=](const Deal& d) {
      return fmt::format("{},{},{},{}", d.millisecond, d.price, d.size, d.buy ? buy : sell);
    };
    return content_of(deals("time,price,size,side\n", row), options);
  };
  const std::string expected = plain_deals();
  CHECK(with("1", "2") == expected);
  CHECK(with("BID", "ASK") == expected);
  CHECK_THAT(with("sell", "buy"), has_text(expected + "warning: ") && has_text("the maker's"));
  CHECK_THAT(with("0", "1"), has_text(expected + "warning: "));
  CHECK(with("sell", "buy", {.columns = "maker_side=side"}) == expected);
  CHECK_THAT(with("sell", "buy", {.columns = "side=side"}), !has_text(expected));
  CHECK_THROWS_WITH(with("ask", "bid"), has_text("type=side") && has_text("maker_side=side"));
  CHECK(with("ask", "bid", {.columns = "maker_side=side"}) == expected);
  CHECK_THAT(content_of("time,price,side\n1700000000,1,0\n1700000002,1,1\n"),
             has_text("trade 1 0\nwarning: ") && has_text("could name either side"));
}

TEST_CASE("a trade is left out as resent only if it is the same in every way") {
  const auto row = [](const Deal& d) {
    return fmt::format("{},{},{},{},{}", d.id == 2000 ? 1999 : d.id, d.millisecond, d.price, d.size,
                       d.buy ? "buy" : "sell");
  };
  const std::string text = deals("trade_id,time,price,size,side\n", row, 3000);
  CHECK((content_of(text + text.substr(text.find("\n3401,") + 1)) ==
         plain_deals(3000) + "left out 100 rows of trades that were sent twice"));
}

TEST_CASE("a blank side of a quote is its symbol's last, also after many plain rows") {
  std::string text = "time,symbol,bid,ask\n";
  for (int i = 1; i <= 500; ++i)
    text += fmt::format("1700000000,{},{},{}\n", "AB"[i % 2], i, i + 9);
  CHECK_THAT(content_of(text + "1700000001,B,,600\n"), has_text("21Z B quote 499 600\n"));
  CHECK_THAT(content_of(R"({"time":1700000000,"bid":1,"ask":3})"
                        "\n"
                        R"({"time":1700000001,"ask":2})"),
             has_text("21Z  quote 1 2\n"));
}

TEST_CASE("only the rows that are trades become trades") {
  CHECK_THAT(content_of("time,kind,price\n1700000000,BID,1\n1700000000,ASK,3\n1700000001,Trade,2\n"
                        "1700000002,Cancel,2\n1700000003,Settle,9\n"),
             Catch::Matchers::StartsWith("2023-11-14T22:13:20Z  quote 1 3\n"
                                         "2023-11-14T22:13:21Z  trade 2 0\nwarning: ") &&
                 has_text("left out 1 row that correct"));
  CHECK_THAT(content_of("time,ltp,ltq,total_volume\n1700000000,5,2,50\n1700000001,5,2,50\n"
                        "1700000003,6,1,57\n1700000004,6,1,57\n"),
             Catch::Matchers::StartsWith("2023-11-14T22:13:20Z  trade 5 0\n"
                                         "2023-11-14T22:13:23Z  trade 6 7\n/"));
  CHECK_THAT(content_of("time,price,size\n1700000000,5,2\n1700000001,5,0\n1700000003,5,0\n"),
             Catch::Matchers::StartsWith("2023-11-14T22:13:20Z  trade 5 2\n/"));
  const auto coded = [](const Deal& d) {
    return fmt::format("{},{},{}", d.millisecond, d.price, d.id % 5);
  };
  CHECK_THROWS_WITH(content_of(deals("time,price,tickType\n", coded)), has_text("--columns type="));
  const auto bar = [](const Deal& d) {
    const double close = d.price + (d.buy ? 0.5 : -0.5);
    return fmt::format("{},{},{},{},{}", d.millisecond, d.price, d.price + 1, d.price - 1, close);
  };
  CHECK_THROWS_WITH(content_of(deals("", bar)), has_text("bars"));
}

TEST_CASE("two readings that differ are both shown") {
  const auto row = [](const Deal& d) {
    return fmt::format("{},{},{}", d.millisecond, d.price, d.price * 3);
  };
  CHECK_THROWS_WITH(content_of(deals("", row)), has_text("--columns price=2 or --columns price=3"));
  CHECK_THAT(content_of(deals("", row), {.columns = "price=2"}), has_text("trade 100.125"));
}

TEST_CASE("instruments and venues are kept apart, or else draw a warning") {
  const auto row = [](const Deal& d) {
    return fmt::format("{},{},{}", d.millisecond, d.buy ? d.price : d.price * 8, d.buy ? "x" : "y");
  };
  const std::string text = deals("time,price,what\n", row);
  CHECK_THAT(content_of(text), has_text(" x trade") && has_text("symbol=what"));
  CHECK_THAT(content_of(text, {.columns = "symbol="}), has_text("warning") && has_text("leap"));
  const std::string venues = "time,exchange,price\n1700000000,a,1\n1700000001,b,1\n";
  CHECK_THAT(content_of(venues), has_text("warning: trades on 'a' and 'b'"));
  CHECK_THAT(content_of(venues, {.venues = {"a"}}), !has_text("warning"));
}

TEST_CASE("JSON gives the same trades however they are nested") {
  const std::string first = R"({"time":1700000000,"price":"1.5","size":2})";
  const std::string second = R"({"time":1700000002,"price":2,"size":3})";
  const std::string text = GENERATE_COPY(
      as<std::string>{}, fmt::format(R"({{"trades":{{"AB":[{},{}]}}}})", first, second),
      fmt::format("{{\n \"symbol\": \"AB\",\n \"data\": [\n  {},\n  {}\n ]\n}}\n", first, second),
      fmt::format(R"({{"channel":"book","data":[{0}]}}{2}{{"symbol":"AB","data":[{0},{1}]}})",
                  first, second, '\n'),
      fmt::format(R"({{"ts":1,"symbol":"AB","d":{}}}{}{{"ts":2,"symbol":"AB","d":{}}})", first,
                  '\n', second),
      R"({"columns":["time","sym","price","size"],"data":[[1700000000,"AB",1.5,2],[1700000002,"AB",2,3]]})",
      "[\"time\",\"sym\",\"price\",\"size\"]\n[1700000000,\"AB\",1.5,2]\n[1700000002,\"AB\",2,3]"
      "\n");
  CAPTURE(text);
  CHECK(content_of(text) ==
        "2023-11-14T22:13:20Z AB trade 1.5 2\n2023-11-14T22:13:22Z AB trade 2 3\n");
}

TEST_CASE("JSON that is damaged or beyond the limits is refused at its record") {
  const std::string start = R"([{"time":1700000000,"price":1},)";
  CHECK_THROWS_WITH(content_of(start + R"({"time":17)"),
                    has_text("record 2: the JSON is cut short"));
  CHECK_THROWS_WITH(content_of(start + std::string(100'000, '[')), has_text("over 32 deep"));
  CHECK_THROWS_WITH(content_of(start + R"({"a":")" + std::string(100'000, 'x') + "\"}]"),
                    has_text("record 2: the record is longer"));
  CHECK_THROWS_WITH(content_of(start + R"({"time":1700000001,"price":"x"}])"),
                    has_text("record 2: price 'x'"));
}

TEST_CASE("a column that only describes trades changes none of them") {
  const auto [name, words] = GENERATE(
      table<std::string, std::vector<std::string>>({{"market", {"XNYS", "ARCX", "BATS"}},
                                                    {"type", {"@", "T", "F"}},
                                                    {"type", {"trade", "odd lot", "auction"}},
                                                    {"type", {"fill", "block", "fill"}},
                                                    {"status", {"ok", "late", "ok"}}}));
  const auto row = [](const Deal& deal) {
    return fmt::format("{},{},{}", deal.millisecond, deal.price, deal.size);
  };
  const std::string described =
      content_of(deals("time,price,size," + name + '\n', [&, kinds = words](const Deal& deal) {
        return row(deal) + ',' + kinds[deal.id % 3];
      }));
  CAPTURE(name, words);
  CHECK(described.starts_with(
      content_of(deals("time,price,size\n", [&](const Deal& deal) { return row(deal); }))));
}

TEST_CASE("rows that a column marks as something else are not trades") {
  const auto [name, trade, other] = GENERATE(table<std::string, std::string, std::string>(
      {{"kind", "T", "Q"}, {"state", "ok", "CANCELLED"}, {"type", "trade", "settlement"}}));
  const auto row = [](const Deal& deal) {
    return fmt::format("{},{},{}", deal.millisecond, deal.price, deal.size);
  };
  const std::string marked = content_of(
      deals("time,price,size," + name + '\n', [&, first = trade, second = other](const Deal& deal) {
        return fmt::format("{0},{1}\n{0},{2}", row(deal), first, second);
      }));
  CAPTURE(name);
  CHECK(marked.starts_with(
      content_of(deals("time,price,size\n", [&](const Deal& deal) { return row(deal); }))));
}

TEST_CASE(
    "instruments at nearly one price, under an unknown name, are refused with both readings") {
  const auto table = [](double apart) {
    return deals("time,price,size,leg\n", [apart](const Deal& deal) {
      const bool far = deal.size % 3 == 0;
      return fmt::format("{},{},{},{}\n", deal.millisecond, 100 + deal.price + (far ? apart : 0),
                         deal.size, far ? "far" : "near");
    });
  };
  CHECK_THROWS_WITH(content_of(table(3)), has_text("--columns symbol=leg or --columns symbol="));
  CHECK_THAT(content_of(table(3), {.columns = "symbol=leg"}), has_text(" far trade"));
  CHECK_THAT(content_of(table(3), {.columns = "symbol="}), !has_text(" far trade"));
  CHECK(content_of(table(0)).find("warning") == std::string::npos);
}

TEST_CASE(
    "tickers whose prices are a twentieth of a percent apart are refused with both readings") {
  const auto table = [](double apart) {
    return deals("time,price,leg\n", [apart](const Deal& deal) {
      const bool far = deal.size % 3 == 0;
      return fmt::format("{},{},{}", deal.millisecond, 20'000 + deal.price + (far ? apart : 0),
                         far ? "NQH4" : "NQZ3");
    });
  };
  CHECK_THROWS_WITH(content_of(table(10)), has_text("--columns symbol=leg"));
  CHECK_THAT(content_of(table(0)), !has_text("warning"));
}

TEST_CASE("a second venue draws a warning however late it comes, but not another symbol's") {
  const auto table = [](std::string_view late_symbol) {
    const auto row = [late_symbol](const Deal& deal) {
      const bool late = deal.id > 4500;
      return fmt::format("{},{},{},{}", deal.millisecond, late ? late_symbol : "A",
                         late ? "y" : "x", deal.price);
    };
    return deals("time,symbol,exchange,price\n", row, 5000);
  };
  CHECK(content_of(table("A")).find("warning: trades on 'x' and 'y'") != std::string::npos);
  CHECK(content_of(table("B")).find("warning") == std::string::npos);
}

TEST_CASE("JSON that is stored by column is refused with how to save it") {
  const int rows = GENERATE(3, 9000);
  std::string keyed = R"("0":1700000000)";
  std::string listed = "1700000000";
  for (int row = 1; row < rows; ++row) {
    keyed += fmt::format(R"(,"{}":{})", row, 1'700'000'000 + row);
    listed += fmt::format(",{}", 1'700'000'000 + row);
  }
  for (const std::string& column : {'{' + keyed + '}', '[' + listed + ']'}) {
    CHECK_THROWS_WITH(content_of(fmt::format(R"({{"time":{0},"price":{0}}})", column)),
                      has_text("orient='records'"));
  }
}

TEST_CASE("zeros that fill the fields which a row does not change are blanks") {
  const auto table = [](std::string_view filler) {
    return fmt::format(
        "time,price,size,bid,ask\n1700000001,10,5,{0},{0}\n1700000002,{0},{0},9,{0}\n"
        "1700000003,{0},{0},{0},11\n1700000004,{0},{0},10,{0}\n1700000005,{0},{0},{0},12\n"
        "1700000006,11,0,{0},{0}\n",
        filler);
  };
  CHECK_THAT(content_of(table("0.0")), Catch::StartsWith(content_of(table(""))));
  // At its upper limit, a stock really has no ask.
  CHECK_THAT(content_of("time,bid,ask\n1700000001,9,10\n1700000002,10,0\n1700000003,10,0\n"
                        "1700000004,10,0\n"),
             !has_text("blank"));
}

TEST_CASE("snapshots that skip beats of their clock draw a warning, and trades on seconds none") {
  const auto table = [](int beat) {
    return deals("time,price\n", [beat, second = 1'700'000'000](const Deal& deal) mutable {
      second += beat * (deal.buy ? 1 : 1 + deal.size % 5);
      return fmt::format("{},{}", second, deal.price);
    });
  };
  CHECK_THAT(content_of(table(3)), has_text("every 3 s"));
  CHECK_THAT(content_of(table(1)), !has_text("warning"));
}

TEST_CASE("the index of a table that is newest first is not taken for its price") {
  const auto table = [](bool index) {
    const auto row = [index](const Deal& deal) {
      return fmt::format("{}{},{}", index ? fmt::format("{},", deal.id) : "",
                         3'400'000'000'000 - deal.millisecond, 80 * deal.price);
    };
    return content_of(deals(index ? ",time,koers\n" : "time,koers\n", row));
  };
  const auto events = [](const std::string& text) { return text.substr(0, text.rfind('\n')); };
  CHECK(events(table(true)) == events(table(false)));
}

TEST_CASE("a running total that falls back for a moment shows no trade") {
  const auto sizes = [](std::string_view totals, int step = 1) {
    std::string text = "time,ltp,total volume\n";
    int second = 1'700'000'000;
    for (const std::string_view total : detail::split(totals, ' '))
      text += fmt::format("{},10,{}\n", second += step, total);
    test::Folder folder;
    Feed feed({folder.write("ticks", text)});
    std::vector<std::string> found;
    for (std::vector<Event> events; feed.read(events);) {
      for (const Event& event : events) found.push_back(to_string(event.size));
    }
    return fmt::format("{}", fmt::join(found, " "));
  };
  CHECK(sizes("1000 1100 1090 1100 1200") == "0 100 100");
  CHECK(sizes("1000 1100 1090 1150") == "0 100 50");
  CHECK(sizes("1000 1100 20 50") == "0 100 0 30");
  CHECK(sizes("1000 1100 900 1200", 86'400) == "0 100 0 300");
}

TEST_CASE("a quote with zeros for its trade is no trade, in any row") {
  std::string text = "time,price,size,bid,ask\n";
  for (int row = 0; row < 500; ++row)
    text += fmt::format("{},0.0,0,9.5,10.5\n", 1'700'000'000 + row);
  CHECK_THAT(content_of(text), has_text("quote 9.5 10.5") && !has_text("trade"));
}

TEST_CASE("dust is rounded with a note, but a price that is too fine is refused") {
  CHECK_THAT(content_of("time,price,size\n1700000000,1,5.6566870332655e-05\n1700000001,1,1e-60\n"),
             has_text("trade 1 0.000056567\n") && has_text("trade 1 0\n") && has_text("rounded"));
  CHECK_THROWS_WITH(content_of("time,price\n1700000000,5.6566870332655e-05\n"),
                    has_text("nine decimal places"));
}

TEST_CASE("a title with numbers and a last line of words are not rows") {
  const auto row = [](const Deal& d) {
    return fmt::format("{};{};{:018};{}", d.millisecond, d.price, d.size, d.buy ? "buy" : "sell");
  };
  const std::string text = deals("RH   2015-11-26 000200\n", row);
  for (const char* columns : {"", "time,price,volume,side"}) {
    CHECK_THAT(content_of(text + "RT   2015-11-26 000200\n\n", {.columns = columns}),
               Catch::StartsWith(plain_deals()) && has_text("'RT ") && has_text("trailer"));
  }
  const std::string broken = text + "connection lost\n1700009999000;100;1;buy\n";
  CHECK_THROWS_WITH(content_of(broken),
                    has_text("line 202: the row has 1 field") && has_text("--skip-bad-rows"));
  CHECK_THAT(content_of(broken, {.skip_bad_rows = true}),
             has_text("trade 100 1 buy") && has_text("left out 1 row"));
}

TEST_CASE("snapshots without a header give a trade where their total rises") {
  const auto table = [](const char* header) {
    double last = 10'000;
    int total = 5000;
    return deals(header, [&](const Deal& d) {
      if (d.size % 3 == 0) last = 10'000 + 40 * (d.price - 100);
      total += d.size % 3 == 0 ? 1 + d.size % 7 : 0;
      const double bid = 9995 + 40 * (d.price - 100);
      return fmt::format("{},{},{},{},{},{},{},{}", d.millisecond, bid, 1 + d.size % 9, bid + 10,
                         1 + d.size % 11, last, total, 2800 + d.size % 4);
    });
  };
  const auto events = [](const std::string& text) { return text.substr(0, text.find("\n/")); };
  CHECK(events(content_of(table(""))) ==
        events(content_of(table("time,bid,n,ask,k,price,cum volume,oi\n"))));
}

TEST_CASE("nested records are read by names with a unit, and a count of seconds is no price") {
  std::array totals = {90'000, 70'000};
  std::array<Deal, 2> latest{{{.price = 100, .size = 1}, {.price = 100, .size = 1}}};
  const auto row = [&](const Deal& d) {
    const int market = d.id % 2;
    if (d.buy) totals.at(market) += (latest.at(market) = d).size;
    return fmt::format(
        R"({{"msg":{{"last_trade_size_fp":"{}","market_ticker":"M{}","price_usd":"{}",)"
        R"("at":{},"volume_fp":"{}"}},"sid":1}})",
        latest.at(market).size, market, latest.at(market).price, d.millisecond, totals.at(market));
  };
  const std::string text = deals("", row);
  test::Folder folder;
  const Feed feed({folder.write("ticks", text)}, {.columns = "time=msg.at"});
  CHECK(
      feed.inputs()[0].pinning_options ==
      std::vector<durcast::Setting>{
          {"columns", "time=msg.at,symbol=market_ticker,price=price_usd,total_volume=volume_fp"}});
  const auto bare = [](const Deal& d) {
    return fmt::format("{},{},{}", to_string(Time{std::chrono::milliseconds{d.millisecond}}),
                       1'600'000'000 + d.id / 100, d.price);
  };
  CHECK_THAT(content_of(deals("time,x,y\n", bare)), has_text("price=y"));
}

TEST_CASE("snapshots under a vendor's own names have their symbol, their clock and their total") {
  const auto table = [](const char* header) {
    Deal last{.price = 100};
    int total = 5000;
    return content_of(deals(header, [&](const Deal& d) {
      if (d.size % 3 == 0) total += (last = d).size;
      const std::string stamp = to_string(Time{std::chrono::milliseconds{d.millisecond}});
      return fmt::format("688293.SH,{},{},{},{},{}", stamp.substr(0, 10), stamp.substr(11, 8),
                         total, last.price, d.millisecond + 900);
    }));
  };
  const auto events = [](const std::string& text) { return text.substr(0, text.find("\n/")); };
  CHECK(events(table("XSecurityID,MDDate,MDTime,TotalVolumeTrade,LastPx,Update1\n")) ==
        events(table("symbol,date,time,total volume,price,received\n")));
}

TEST_CASE("a volume that counts the trades among quotes is no trade's size") {
  int count = 1692;
  const std::string found = content_of(deals("time,event,price,vol,bid,ask\n", [&](const Deal& d) {
    const bool trade = d.size % 4 == 0;
    return fmt::format("{},{},100,{},99,101", d.millisecond, trade ? "TRADE" : "BID_CHANGE",
                       count = d.id == 690 ? 72 : count + (trade ? 1 : 0));
  }));
  CHECK_THAT(found, has_text("trade 100 1\n") && !has_text("trade 100 17"));
}

TEST_CASE("rows of the book's top are quotes, and unknown codes of sides are left unread") {
  const std::string text =
      deals("time,event_type,entry_px,entry_size,aggressor,s_px,b_px\n", [](const Deal& d) {
        const std::string trade = fmt::format("trade,{},{},{}", d.price, d.size, d.buy ? 4 : 3);
        const double mid = d.price + (d.buy ? -0.25 : 0.25);
        return fmt::format("{},{},{},{}", d.millisecond, d.id % 2 == 0 ? "book,,," : trade,
                           mid + 0.25, mid - 0.25);
      });
  const std::string found = content_of(text);
  const std::string pinned =
      content_of(text, {.columns = "time=1,type=,price=3,volume=4,side=,ask=6,bid=7"});
  CHECK(std::ranges::count(pinned, '\n') == 300);
  CHECK_THAT(found, Catch::StartsWith(pinned) && has_text("not known as sides"));
}

TEST_CASE("a dealer's ladder gives its best quote, and a list of changes to a book gives none") {
  const auto lines = [](std::string_view size) {
    return fmt::format(
        R"({{"bids":[{{"price":"1.05","{0}":1}},{{"price":"1.04","{0}":9}}],"time":1700000000,)"
        R"("asks":[{{"{0}":1,"price":1.06}}],"instrument":"EUR_USD","type":"PRICE"}})"
        "\n"
        R"({{"type":"HEARTBEAT","time":1700000001}})"
        "\n",
        size);
  };
  CHECK_THAT(content_of(lines("liquidity")),
             has_text("20Z EUR_USD quote 1.05 1.06\n") && !has_text("Z EUR_USD trade"));
  CHECK_THROWS_WITH(content_of(lines("size")), has_text("no trades or quotes"));
}

TEST_CASE("a name may be said again in another script") {
  const auto row = [](const Deal& d) {
    return fmt::format("{},{},{},{}", d.buy ? "buy" : "sell", d.size, d.price, d.millisecond);
  };
  const std::string header = "side/交易方向,size/数量,price/价格,created_time/成交时间\n";
  CHECK_THAT(content_of(deals(header, row)), Catch::StartsWith(plain_deals()));
  const auto shuffled = [&](Deal d) {
    d.millisecond += d.buy ? 1'000'000 : 0;
    return row(d);
  };
  CHECK_THROWS_WITH(content_of(deals(header, shuffled)), has_text("--sort"));
}

TEST_CASE("a volume beside a mid, and a second clock that is the venue's, draw warnings") {
  const auto row = [](const Deal& d) {
    return fmt::format("{},{},{},{}", d.millisecond, d.millisecond - 70, d.price, d.size);
  };
  CHECK_THAT(content_of(deals("time,x,mid,volume\n", row)), has_text("may be snapshots"));
  const std::string text = deals("timestamp,exchange_timestamp,price,size\n", row);
  CHECK_THAT(content_of(text), has_text("warning") && has_text("time=exchange_timestamp"));
  CHECK_THAT(content_of(text, {.columns = "time=timestamp"}), !has_text("warning"));
}
