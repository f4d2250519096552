// Tables are read by what they hold. tests/tools/cases_test.cpp has a file of each kind.

#include <functional>
#include <random>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "support/catch.hpp"
#include "support/files.hpp"

using namespace durcast;

namespace {

/// The events, and then the notes.
std::string content_of(std::string_view text, const FeedOptions& options = {},
                       std::string_view name = "ticks") {
  test::Folder folder;
  Feed feed({folder.write(name, text)}, options);
  std::string found;
  for (std::vector<Event> events; feed.read(events);) found += test::text_of(events);
  return fmt::format("{}{}", found, fmt::join(feed.notes(), "\n"));
}

struct Deal {
  std::int64_t millisecond;
  int id;
  double price;
  int size;
  bool buy;
};

/// Takers buy at the ask and sell at the bid, around a price that wanders.
std::string deals(std::string text, const std::function<std::string(const Deal&)>& row,
                  int count = 200) {
  std::minstd_rand random(1);
  Deal deal{.millisecond = 1'700'000'000'000, .id = 500};
  for (double mid = 100; count > 0; --count) {
    mid += random() % 2 == 0 ? 0.125 : -0.125;
    deal = {deal.millisecond + 1 + static_cast<int>(random() % 5000), deal.id + 1, 0,
            1 + static_cast<int>(random() % 900), random() % 2 == 0};
    deal.price = mid + (deal.buy ? 0.25 : -0.25);
    text += row(deal) + '\n';
  }
  return text;
}

std::string plain_deals(int count = 200) {
  const auto row = [](const Deal& d) {
    return fmt::format("{},{},{},{}", d.millisecond, d.price, d.size, d.buy ? "buy" : "sell");
  };
  return content_of(deals("time,price,size,side\n", row, count));
}

}  // namespace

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

TEST_CASE("stamps are read as platforms spell them, in the zone that is named") {
  const auto [text, name] = GENERATE(
      table<std::string, std::string>({{"time\n20240305-14:30:00.250\n", "t"},
                                       {"time\n2024.03.05D14:30:00.250000000\n", "t"},
                                       {"time\n05MAR2024:14:30:00.25\n", "t"},
                                       {"time\n2024-03-05 14:30:00:250\n", "t"},
                                       {"time\r\r\n2024-03-05 14:30:00.25\r\r\n", "t"},
                                       {"datetime,price\n45356.60416956019,1\n", "t"},
                                       {"date,time\n45356,0.60416956019\n", "t"},
                                       {"date,time\n20240305,52200.25\n20240305,52280\n", "t"},
                                       {"time,micros\n2024-03-05 14:30:00,250000\n", "t"},
                                       {"time,exact,price\n1709649000,1709649000250,1\n", "t"},
                                       {"time\n14:30:00.25\n", "ES_2024-03-05.csv"},
                                       {"Time zone: UTC+5:30\ntime\n2024-03-05 20:00:00.25\n", "t"},
                                       {"Time (Asia/Tokyo)\n2024-03-05 23:30:00.25\n", "t"}}));
  CAPTURE(text);
  CHECK_THAT(content_of(text, {}, name), Catch::Matchers::StartsWith("2024-03-05T14:30:00.250Z"));
}

TEST_CASE("a receiver's clock is not taken for the venue's, nor an abbreviation for a zone") {
  CHECK_THAT(content_of("time,received,price\n1709649000,1709649000250,1\n"), has_text(":00Z"));
  CHECK_THROWS_WITH(content_of("Time zone: EST\ntime\n2024-03-05 20:00:00\n"), has_text("--tz"));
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

TEST_CASE("fractions of a second and sizes are found beside what could be taken for them") {
  const std::string expected = content_of(deals("time,price,size\n", [](const Deal& deal) {
    return fmt::format("{},{},{}", deal.millisecond, deal.price, deal.size);
  }));
  for (const char* header :
       {"tv_sec,tv_usec,price,amount,lots\n", "time,time_us,Kurs,Umsatz,Anzahl\n"}) {
    CAPTURE(header);
    CHECK(content_of(deals(header, [](const Deal& deal) {
            return fmt::format("{},{},{},{},{}", deal.millisecond / 1000,
                               deal.millisecond % 1000 * 1000, deal.price, deal.price * deal.size,
                               deal.size);
          })).starts_with(expected));
  }
}

TEST_CASE("instruments at nearly one price, under an unknown name, are not pooled in silence") {
  const auto table = [](double apart) {
    return deals("time,price,size,leg\n", [apart](const Deal& deal) {
      const bool far = deal.size % 3 == 0;
      return fmt::format("{},{},{},{}\n", deal.millisecond, 100 + deal.price + (far ? apart : 0),
                         deal.size, far ? "far" : "near");
    });
  };
  CHECK(content_of(table(3)).find("pooled; --columns symbol=leg") != std::string::npos);
  CHECK(content_of(table(0)).find("warning") == std::string::npos);
}

TEST_CASE("tickers whose prices are a twentieth of a percent apart draw a warning") {
  const auto table = [](double apart) {
    return deals("time,price,leg\n", [apart](const Deal& deal) {
      const bool far = deal.size % 3 == 0;
      return fmt::format("{},{},{}", deal.millisecond, 20'000 + deal.price + (far ? apart : 0),
                         far ? "NQH4" : "NQZ3");
    });
  };
  CHECK_THAT(content_of(table(10)), has_text("pooled; --columns symbol=leg"));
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

TEST_CASE("counts that lie in the future draw a warning that names those from 1960") {
  const std::string text = "time,price\n4000000000,1\n4000000001,1\n";
  CHECK_THAT(content_of(text),
             has_text("warning") && has_text("in 2096") && has_text("format sas"));
  CHECK_THAT(content_of("time,price\n4000000000000,1\n"), has_text("--time-format stata"));
  CHECK_THAT(content_of("time,price\n2099999999,1\n"), has_text("--time-format sas"));
  CHECK_THAT(content_of("time,price\n20960101093000,1\n"), !has_text("warning"));
  CHECK_THAT(content_of(text, {.time_format = "s"}), !has_text("warning"));
  CHECK_THAT(content_of(text, {.time_format = "sas"}), !has_text("warning"));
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

TEST_CASE("times of day go on to the next date at midnight") {
  // Each row is a symbol, the day of the month that is meant, and a time of day.
  const std::string rows =
      GENERATE(as<std::string>{}, "A2 23:59:57|A3 00:00:02|A3 00:00:03|A3 23:00:00|A4 01:00:00",
               "A2 23:59:57|B2 23:59:58|B3 00:00:01|A3 00:00:02",
               "A2 23:59:57|B2 23:59:58|B3 00:00:01|A2 23:59:59|A3 00:00:02",
               "A2 00:00:01|A2 23:59:57|B2 00:00:02|B2 23:59:58");
  std::string bare = "symbol,time,price\n";
  std::string dated = bare;
  for (const std::string_view row : detail::split(rows, '|')) {
    bare += fmt::format("{},{},1\n", row[0], row.substr(3));
    dated += fmt::format("{},2024-01-0{},1\n", row[0], row.substr(1));
  }
  const std::string found = content_of(bare, {.date = "2024-01-02"});
  CHECK_THAT(found, Catch::StartsWith(content_of(dated)));
  CHECK((found.find("pass midnight") == std::string::npos) ==
        (rows.find("A3") == std::string::npos));
  std::string twice = "time,price\n";
  for (int row = 0; row < 34; ++row) twice += fmt::format("{:02}:00:00,1\n", 4 + row % 17);
  CHECK_THROWS_WITH(content_of(twice, {.date = "2024-01-02"}), has_text("out of order"));
}
