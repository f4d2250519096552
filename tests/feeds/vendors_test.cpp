#include "support/catch.hpp"
#include "support/dbn.hpp"
#include "support/files.hpp"

using namespace durcast;
using test::dbn_metadata;
using test::dbn_record;

namespace {

std::string read_as(std::string_view name, std::string_view content,
                    const FeedOptions& options = {}) {
  return test::text_of(test::read_events({test::Folder().write(name, content)}, options));
}

constexpr std::string_view databento_events =
    "2023-11-14T22:13:20Z OLD quote 2 3\n2023-11-14T22:13:20Z OLD trade 2.5 3 sell\n"
    "2023-11-14T22:13:21Z OLD gap lost_sequence\n2023-11-14T22:13:21Z OLD quote 2 0\n"
    "2023-11-15T22:13:20Z NEW quote 2 3\n2023-11-15T22:13:20Z NEW trade 2.5 3 buy\n";

constexpr std::string_view taq_trades =
    "Time|Exchange|Symbol|Sale Condition|Trade Volume|Trade Price|Trade Correction "
    "Indicator|Sequence Number\n"
    "093000000000001|N|BRK B|@F  |1|65.75|00|1\n"
    "093001000000000|D|BRK B|  TI|2|65.75|00|2\n"
    "093002000000000|N|BRK B|    |3|65.75|08|3\n"
    "END|20180730|3\n";

}  // namespace

TEST_CASE("Binance's dumps are read with or without a header, in ms or µs") {
  const auto [name, text] = GENERATE(table<std::string, std::string>(
      {{"XY-trades-2023-11.csv", "8,2.50,0.10,0.25,1700000000001,True,True\n"},
       {"XY-trades-2023-11.csv", "8,2.50,0.10,0.25,1700000000001000,true\n"},
       {"XY-trades-2023-11.csv",
        "id,price,qty,quote_qty,time,is_buyer_maker\n8,2.5,0.1,0.25,1700000000001,true\n"},
       {"XY-aggTrades-2023-11.csv", "8,2.5,0.1,20,21,1700000000001000,True,True\n"},
       {"XY-aggTrades-2023-11.csv", "8,2.5,0.1,20,21,1700000000001,true\n"},
       {"XY-aggTrades-2023-11.csv",
        "agg_trade_id,price,quantity,first_trade_id,last_trade_id,transact_time,is_buyer_maker\n8,"
        "2.5,0.1,20,21,1700000000001,true\n"}}));
  CHECK(read_as(name, text) == "2023-11-14T22:13:20.001Z XY trade 2.5 0.1 sell #8\n");
  CHECK(read_as("XY-bookTicker-2023-11.csv", "5,2.5,9,2.6,8,1700000000001,1700000000009\n") ==
        "2023-11-14T22:13:20.001Z XY quote 2.5 2.6\n");
}

TEST_CASE("a missing id is a gap in Binance's spot trades, and not in its futures trades") {
  CHECK_THAT(read_as("a", "8,2,1,2,1700000000001,False,True\n10,2,1,2,1700000000002,False,True\n"),
             has_text("buy #8\n2023-11-14T22:13:20.002Z  gap"));
  CHECK_THAT(read_as("a", "8,2,1,2,1700000000001,false\n10,2,1,2,1700000000002,false\n"),
             !has_text("gap"));
}

TEST_CASE("Tardis's files are read by the exchange's stamp, with their mirrored quotes") {
  CHECK(read_as("t",
                "exchange,symbol,timestamp,local_timestamp,id,side,price,amount\n"
                "x,A,1700000000000001,1700000009000000,a-b,sell,2,1e-3\nx,A,1700000000000002,"
                "1700000009000000,,unknown,2,1\n") ==
        "2023-11-14T22:13:20.000001Z A trade 2 0.001 sell\n2023-11-14T22:13:20.000002Z A trade 2 "
        "1\n");
  CHECK(read_as("q",
                "exchange,symbol,timestamp,local_timestamp,ask_amount,ask_price,bid_price,bid_"
                "amount\nx,A,1700000000000000,1,7,3,2,8\n") ==
        "2023-11-14T22:13:20Z A quote 2 3\n");
}

TEST_CASE("DBN of each version gives the book before each trade, and names instruments by date") {
  const std::string records = dbn_record(0, 'T', 'A', 3'000'000'000) +
                              test::Record(24).at(0, std::uint8_t{6}).at(1, std::uint8_t{0x17}) +
                              dbn_record(1, 'F', 'A', INT64_MAX, 4) +
                              dbn_record(86'400, 'T', 'B', 3'000'000'000);
  const std::string file = dbn_metadata(static_cast<std::uint8_t>(GENERATE(1, 2, 3))) + records;
  CHECK(read_as("d", file) == databento_events);
  CHECK(read_as("d", test::zstd_packed(file)) == databento_events);
  CHECK_THROWS_WITH(read_as("d", file.substr(0, file.size() - 1)),
                    has_text("record 4: the file ends inside it"));
  CHECK_THROWS_WITH(read_as("d", file.substr(0, 150)), has_text("metadata"));
  CHECK_THROWS_WITH(read_as("d", dbn_metadata(4)), has_text("version 4"));
}

TEST_CASE("Databento's CSV is read raw or with decimals and ISO stamps") {
  const std::string header =
      "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,flags,bid_px_00,"
      "ask_px_00,symbol\n";
  CHECK(
      read_as(
          "d",
          header +
              "1,1700000000000000000,1,1,7,T,A,2500000000,3,0,2000000000,3000000000,OLD\n"
              "1,1700000001000000000,1,1,7,F,A,2500000000,3,4,2000000000,9223372036854775807,OLD\n"
              "1,1700086400000000000,1,1,7,T,B,2500000000,3,0,2000000000,3000000000,NEW\n") ==
      databento_events);
  CHECK(read_as("d",
                header +
                    ",2023-11-14T22:13:20.000000000Z,1,1,7,T,A,2.500000000,3,0,2.000000000,3."
                    "000000000,OLD\n"
                    ",2023-11-14T22:13:21.000000000Z,1,1,7,F,A,2.500000000,3,4,2.000000000,,OLD\n"
                    ",2023-11-15T22:13:20.000000000Z,1,1,7,T,B,2.500000000,3,0,2.000000000,3."
                    "000000000,NEW\n") == databento_events);
}

TEST_CASE("TAQ is read in New York time, with filters on venue, condition and correction") {
  const std::string first = "2018-07-30T13:30:00.000000001Z BRK B trade 65.75 1\n";
  const std::string second = "2018-07-30T13:30:01Z BRK B trade 65.75 2\n";
  const std::string third = "2018-07-30T13:30:02Z BRK B trade 65.75 3\n";
  const auto read = [](const FeedOptions& options) {
    return read_as("EQY_US_ALL_TRADE_20180730", taq_trades, options);
  };
  CHECK(read({}) == first + second + third);
  CHECK(read({.venues = {"D"}}) == second);
  CHECK(read({.keep_conditions = "@FI"}) == first + third);
  CHECK(read({.drop_conditions = "ZF"}) == second + third);
  CHECK(read({.drop_corrected = true}) == first + second);
  CHECK_THROWS_WITH(read_as("renamed", taq_trades), has_text("--date"));
  CHECK(read_as("renamed", taq_trades, {.date = "2018-07-30"}) == first + second + third);
  CHECK_THROWS_WITH(read_as("t", "time\n", {.drop_corrected = true}),
                    has_text("needs a table with a correction column"));
  CHECK(read_as("w",
                "DATE,TIME_M,EX,SYM_ROOT,SYM_SUFFIX,TR_SCOND,SIZE,PRICE,TR_CORR\n20180130,9:30:00."
                "000000001,N,BRK,B,@,1,65.75,00\n") ==
        "2018-01-30T14:30:00.000000001Z BRK.B trade 65.75 1\n");
}

TEST_CASE("quotes from several venues become the best bid and offer, or one venue's") {
  const std::string header = "time,ex,bid,ask\n";
  const std::string rows =
      "1700000000,N,10,14\n1700000001,P,11,15\n1700000002,N,9,13\n1700000003,P,0,0\n1700086400,P,5,"
      "20\n";
  const auto book = [](const std::vector<Event>& events) {
    std::string text;
    for (const Event& event : events)
      text += to_string(event.bid) + '-' + to_string(event.ask) + ' ';
    return text;
  };
  test::Folder folder;
  CHECK(book(test::read_events({folder.write("all", header + rows)})) ==
        "10-14 11-14 11-13 9-13 5-20 ");
  CHECK(
      book(test::read_events({folder.write(
          "stale", header + "1700000000,M,10,11\n1700000000.5,N,12,14\n1700000009,N,12,13\n")})) ==
      "10-11 12-11 12-13 ");
  CHECK(book(test::read_events({folder.path("all")}, {.venues = {"N"}})) == "10-14 9-13 ");
  CHECK(book(test::read_events({folder.write("n", header + "1700000000,N,10,14\n"),
                                folder.write("p", header + "1700000001,P,11,15\n")})) ==
        "10-14 11-14 ");
  CHECK(book(test::read_events({folder.write(
            "best", "time,ex,best_bid,best_ask\n1700000000,N,10,14\n1700000001,P,11,15\n")})) ==
        "10-14 11-15 ");
}

TEST_CASE("each FX vendor's stamps are read in its own zone, whatever --tz says") {
  const std::string quote = "2020-07-01T22:00:00.065Z EURUSD quote 1.1212 1.1217\n";
  const FeedOptions tokyo{.zone = "Asia/Tokyo"};
  CHECK(read_as("DAT_ASCII_EURUSD_T_202007.csv", "20200701 170000065,1.121200,1.121700,0\n",
                tokyo) == quote);
  CHECK(read_as("x", "EUR/USD,20200701 22:00:00.065,1.1212,1.1217\n", tokyo) ==
        "2020-07-01T22:00:00.065Z EUR/USD quote 1.1212 1.1217\n");
  CHECK(read_as("EURUSD_Ticks.csv",
                "Gmt time,Ask,Bid,AskVolume,BidVolume\n01.07.2020 22:00:00.065,1.1217,1.1212,1,2\n",
                tokyo) == quote);
  CHECK(read_as("EURUSD_Ticks.csv",
                "Local time,Ask,Bid,AskVolume,BidVolume\n02.07.2020 00:00:00.065 "
                "GMT+0200,1.1217,1.1212,1,2\n",
                tokyo) == quote);
}

TEST_CASE("a named format overrides what the content suggests") {
  const std::string text = "date,time_m,sym_root,price\n2018-01-30,09:30:00,A,1\n";
  CHECK_THAT(read_as("t", text), has_text("T14:30"));
  CHECK_THAT(read_as("t", text, {.format = "table"}), has_text("T09:30"));
  CHECK_THROWS_WITH(read_as("t", text, {.format = "dbn"}), has_text("not DBN"));
  CHECK_THROWS_AS(read_as("t", text, {.format = "xml"}), std::invalid_argument);
}
