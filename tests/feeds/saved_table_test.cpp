// One small table, saved in each of the ways that people save them.

#include <random>

#include <fmt/format.h>

#include "support/catch.hpp"
#include "support/files.hpp"

using namespace durcast;
using namespace std::string_literals;

namespace {

std::string read_as(std::string_view content, const FeedOptions& options = {}) {
  return test::text_of(test::read_events({test::Folder().write("ticks.csv", content)}, options));
}

constexpr std::string_view expected =
    "2024-02-01T09:30:00.250Z Né trade 1105.375 1200\n"
    "2024-02-13T15:04:05Z Né trade 1105.5 30\n";

/// The table, with any of its parts written another way.
struct Table {
  std::string header = "time,symbol,price,volume";
  std::array<std::string, 2> stamps = {"2024-02-01 09:30:00.25", "2024-02-13 15:04:05"};
  std::array<std::string, 2> numbers = {"1105.375,1200", "1105.5,30"};
  std::string symbol = "Né";
  char delimiter = ',';
  std::string newline = "\n";

  [[nodiscard]] std::string text() const {
    std::string all = header + newline;
    for (std::size_t row = 0; row < 2; ++row)
      all += fmt::format("{1}{0}{2}{0}{3}{4}", delimiter, stamps.at(row), symbol, numbers.at(row),
                         newline);
    return all;
  }
};

std::string utf16(std::string_view latin1, bool big_endian) {
  std::string wide;
  for (const char c : latin1) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return wide;
}

}  // namespace

TEST_CASE("a table reads the same in any encoding and with any line ending") {
  const std::string latin1 = Table{.symbol = "N\xe9"}.text();
  for (const std::string& text :
       {Table{}.text(), "\xef\xbb\xbf" + Table{}.text(), latin1, "\xff\xfe" + utf16(latin1, false),
        "\xfe\xff" + utf16(latin1, true), Table{.newline = "\r\n"}.text(),
        Table{.newline = "\r"}.text(), Table{.newline = "\n\n,,,\n"}.text()}) {
    CHECK(read_as(text) == expected);
  }
  CHECK(read_as(Table{.symbol = "N\x82"}.text(), {.encoding = "CP850"}) == expected);
  CHECK_THROWS_WITH(read_as("\xff\xfe" + utf16(latin1, false) + "x"),
                    has_text("line 4: it is not valid UTF-16 text"));
  CHECK_THROWS_WITH(read_as(utf16(latin1, false)), has_text("needs --encoding UTF-16LE"));
  CHECK(read_as(utf16(latin1, false), {.encoding = "UTF-16LE"}) == expected);
}

TEST_CASE("a table reads the same under any header") {
  for (const char* header :
       {"TIME,Symbol,PRICE,Volume", "Time Stamp,Ticker,Last Price ($),Qty",
        "\"date_time\", RIC ,px,shares", "Time (UTC),instrument,Trade_Price,Trade Size",
        "Ticks of February\n\nDate,2024-02-01\nDate,sym,close,amount",
        "sep=,\ntime,symbol,price,volume"}) {
    CHECK(read_as(Table{.header = header}.text()) == expected);
  }
  CHECK(read_as(Table{.header = ",time,symbol,price,volume",
                      .stamps = {"0,2024-02-01 09:30:00.25", "1,2024-02-13 15:04:05"}}
                    .text()) == expected);
  CHECK(read_as(Table{.header = "time,symbol,price,volume,note",
                      .numbers = {"1105.375,1200,\"two\nlines, \"\"quoted\"\"\"", "1105.5,30,"}}
                    .text()) == expected);
  CHECK(read_as("time,note,a,b,price\n1700000000,\"x\ny\",,,1\n") ==
        "2023-11-14T22:13:20Z  trade 1 0\n");
  CHECK(read_as(Table{}.text() + "time,symbol,price,volume\n") == expected);
  CHECK(read_as(Table{.header = "When,Who,A,B"}.text(),
                {.columns = "time=When,symbol=who,price=3,volume=B"}) == expected);
  CHECK(read_as(Table{.header = ""}.text(), {.columns = "time,symbol,price,volume"}) == expected);
  CHECK(read_as(Table{.header = "a,b,c,d"}.text(), {.columns = "time,symbol,price,volume"}) ==
        expected);
}

TEST_CASE("a table reads the same with any delimiter and any way of writing numbers") {
  const auto [delimiter, first, second] = GENERATE(
      table<char, std::string, std::string>({{';', "1105.375;1200", "1105.5;30"},
                                             {'\t', "1105,375\t1200", "1105,5\t30"},
                                             {'|', "1 105,375|1 200", "1 105,5|30"},
                                             {';', "1.105,375;1.200", "1.105,50;30"},
                                             {';', "1'105.375;1'200", "1'105.5;30"},
                                             {';', "1\u00a0105,375;1200", "1105,5;30"},
                                             {',', R"("1,105.375","1,200")", R"("1,105.5",30)"},
                                             {',', R"("1105,375",1.200)", R"("1105,5",30)"},
                                             {',', "1.105375E+03,1.2e3", "+1105.50,30.0"},
                                             {';', "1,105375E+03;1,2E+03", "1105,5;30"}}));
  Table table{.numbers = {first, second}, .delimiter = delimiter};
  std::ranges::replace(table.header, ',', delimiter);
  CHECK(read_as(table.text()) == expected);
}

TEST_CASE("a table reads the same with any way of writing stamps") {
  const auto [first, second, format] = GENERATE(table<std::string, std::string, std::string>(
      {{"2024-02-01T10:30:00.25+01:00", "2024-02-13T15:04:05Z", ""},
       {"2024/2/1 9:30:00.250", "2024/2/13 15:04:05", ""},
       {"01/02/2024 09:30:00.25", "13/02/2024 15:04:05", ""},
       {"2/1/24 9:30:00.25 AM", "2/13/24 3:04:05 PM", ""},
       {"\"01.02.2024 09:30:00,25\"", "13.02.2024 16:04:05 GMT+0100", ""},
       {"1-Feb-24 09:30:00.25", "13FEB2024:15:04:05", ""},
       {"\"Thu, Feb 1, 2024 09:30:00.25\"", "February 13 2024 15:04:05 UTC", ""},
       {"20240201 093000250", "20240213150405", ""},
       {"1706779800.25", "1707836645", ""},
       {"1706779800250", "1707836645000", ""},
       {"1706779800250000", "1.707836645e15", ""},
       {"1706779800250000000", "1707836645000000000", "ns"},
       {"45323.395836226852", "45335.627835648148", "excel"},
       {"2022399000.25", "2023455845", "sas"},
       {"2022399000250", "2023455845000", "stata"},
       {"09h30:00.25 2024.02.01", "15h04:05.0 2024.02.13", "%Hh%M:%S.%f %Y.%m.%d"}}));
  CHECK(read_as(Table{.stamps = {first, second}}.text(), {.time_format = format}) == expected);
}

TEST_CASE("a table reads the same with its date in a column of its own") {
  const auto [first, second, format] = GENERATE(table<std::string, std::string, std::string>(
      {{"2024-02-01,9:30:00.25", "2024-02-13,15:04:05", ""},
       {"02/01/2024,09:30:00.25", "02/13/2024,15:04:05", ""},
       {"20240201,093000250", "20240213,150405", ""},
       {"2024-02-01 00:00:00,09:30:00.25", "2024-02-13,2024-02-13 15:04:05", ""},
       {"23407,34200.25", "23419,54245", "sas"},
       {"2024-02-01,34200.25", "2024-02-13,54245", "s"}}));
  CHECK(read_as(Table{.header = "Date,Time,symbol,price,volume", .stamps = {first, second}}.text(),
                {.time_format = format}) == expected);
  CHECK(read_as("time\n09:30:01\n", {.date = "2024-02-01"}) == "2024-02-01T09:30:01Z  trade ? 0\n");
}

TEST_CASE("what is ambiguous is an error that names the option that settles it") {
  const auto settled = [](const std::string& text, const std::string& message,
                          const FeedOptions& options, const std::string& events) {
    CHECK_THROWS_WITH(read_as(text), has_text(message));
    CHECK_THROWS_WITH(read_as(text, {.skip_bad_rows = true}), has_text(message));
    CHECK_THAT(read_as(text, options), has_text(events));
  };
  settled("time\n01/02/2024 9:00:00\n02/02/2024 9:00:00\n", "--time-format dmy",
          {.time_format = "dmy"}, "2024-02-01T09");
  settled("time\n13/02/24 9:00:00\n", "the day and the year of '13/02/24' cannot be told apart",
          {.time_format = "ymd"}, "2013-02-24T09");
  settled("time,price,Last\n1700000000,1,2\n", "could both be the price; choose with --columns",
          {.columns = "price=Last"}, "trade 2");
  settled("time;price\n1700000000;1,234\n", "--decimal", {.decimal = "comma"}, "trade 1.234");
  settled("time;volume\n1700000000;1.200\n", "--decimal", {.decimal = "comma"}, "? 1200");
  settled("Time (ET),price\n2024-02-01 09:00:00,1\n", "--tz", {.zone = "America/New_York"},
          "T14:00");
  settled("time,type,price\n1700000000,BID,1\n", "--columns type=", {.columns = "type="},
          "trade 1");
}

TEST_CASE("what cannot be read truly is refused with the cause") {
  const auto refused = [](const std::string& text, const std::string& message) {
    CHECK_THROWS_WITH(read_as(text), has_text(message));
  };
  refused("time,price\n1.70018E+12,1\n", "lost its last digits");
  refused("time,price\n2024-02-01 09:00:00 EST,1\n", "abbreviation");
  refused("time,price\n09:00:00,1\n", "--date");
  refused("date,price\n2024-02-01,1\n", "no time of day");
  refused("date,time\n2024-02-01,34200\n", "--time-format");
  refused("time\n13/02/2024 9:00:00\n02/14/2024 9:00:00\n",
          "line 3: date '02/14/2024' has its day and month in another order");
  refused("time;price\n1700000000;1,5\n1700000001;1.5\n",
          "line 3: '1.5' does not have the decimal comma");
  refused("time;price\n1700000000;1.5\n1700000001;12,34.5\n", "not a number");
  refused("Time (Tokyo),price\n", "--tz");
  refused("time,timezone,price\n", "--tz");
  refused("date,time,AM/PM,price\n", "part of the stamp");
  refused("time,Bid (size),Ask (size)\n", "some are unknown");
  refused("8,oops,1,2,1700000000001,false\n9,2,1,2,1700000000002,false\n", "line 1");
  refused("time,open,high,low,close\n", "bars");
  refused("PAR1\0\0"s, "Parquet");
}

TEST_CASE("a stray quote costs only its own row") {
  CHECK(read_as("time,symbol\n1700000000,\"A\n1700000001,A\n1700000002,\"A\"\n",
                {.skip_bad_rows = true}) ==
        "2023-11-14T22:13:21Z A trade ? 0\n2023-11-14T22:13:22Z A trade ? 0\n");
}

TEST_CASE("random ticks come back exactly from random ways of saving them") {
  std::mt19937_64 random(1);
  for (int round = 0; round < 60; ++round) {
    const char delimiter = ",;\t|"[random() % 4];
    const bool comma = random() % 2 == 0;
    const bool grouped = random() % 2 == 0;
    const auto order = random() % 3;
    const auto number = [&](std::string text) {
      if (comma) std::ranges::replace(text, '.', ',');
      for (auto at = std::min(text.find_first_of(".,"), text.size()); grouped && at > 3;)
        text.insert(at -= 3, comma ? "." : ",");
      return delimiter == ',' || random() % 4 == 0 ? '"' + text + '"' : text;
    };
    std::string text = fmt::format("time{0}price{0}size\r\n", delimiter);
    std::vector<Event> events(200);
    Time time = parse_time("2024-01-01T00:00:00Z");
    for (Event& event : events) {
      time += Duration{random() % 30'000'000'000'000};
      event = Event::trade({}, time,
                           {static_cast<std::int64_t>(1 + random() % 100'000'000) * 1'000'000},
                           Size::units(static_cast<std::int64_t>(random() % 5'000'000)));
      const std::string iso = to_string(time);
      const std::array dates = {iso.substr(0, 10),
                                iso.substr(8, 2) + '.' + iso.substr(5, 2) + ".2024",
                                iso.substr(5, 2) + '/' + iso.substr(8, 2) + "/2024"};
      text += fmt::format("{1} {2}{0}{3}{0}{4}\r\n", delimiter, dates.at(order),
                          iso.substr(11, iso.size() - 12), number(to_string(event.price)),
                          number(to_string(event.size)));
    }
    REQUIRE(read_as(text) == test::text_of(events));
  }
}
