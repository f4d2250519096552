#include "support/catch.hpp"
#include "support/files.hpp"

using namespace durcast;

namespace {

constexpr const char* message_name = "BRK_B_2012-06-21_34200000_57600000_message_1.csv";
constexpr const char* book_name = "BRK_B_2012-06-21_34200000_57600000_orderbook_1.csv.gz";
constexpr const char* message_rows =
    "34200.5,4,7,100,1000100,-1\n"
    "34201.000000001,5,0,50,1000050,1\n"
    "34202,7,0,0,-1,-1\n"
    "34203,1,8,10,1000000,1\n"
    "34204,7,0,0,1,-1\n"
    "34205,3,8,10,1000000,1\n";
constexpr const char* book_row = "1000200,10,1000000,10\n";

std::string book(int full_rows) {
  std::string text;
  for (int i = 0; i < full_rows; ++i) text += book_row;
  return test::gzipped(text + "9999999999,0,1000000,10\n");
}

}  // namespace

TEST_CASE("a LOBSTER pair is read once given either file or both") {
  test::Folder folder;
  const std::string message_path = folder.write(message_name, message_rows);
  const std::string book_path = folder.write(book_name, book(5));
  for (const auto& paths : std::vector<std::vector<std::string>>{
           {message_path}, {book_path}, {message_path, book_path}}) {
    const auto events = test::read_events(paths);
    REQUIRE(events.size() == 6);
    CHECK(events[0].symbol.name() == "BRK_B");
    CHECK(events[0].time == parse_time("2012-06-21T13:30:00.5Z"));
    CHECK(events[0].side == Side::buy);
    CHECK(events[1].ask == Price::parse("100.02"));
    CHECK(events[2].time == parse_time("2012-06-21T13:30:01.000000001Z"));
    CHECK(events[2].price == Price::parse("100.005"));
    CHECK(events[2].side == Side::sell);
    CHECK(events[4].kind == EventKind::gap);
    CHECK(events[5].ask == Price{});
  }
  CHECK(Feed({message_path}).zone() == "America/New_York");
}

TEST_CASE("a deeper LOBSTER book in a zip archive gives its best level") {
  test::Folder folder;
  const std::string stem = "X_2012-06-21_34200000_57600000_";
  const std::string path = folder.write(
      "pair.zip",
      test::zipped({{stem + "message_2.csv", "34200.5,1,7,100,1000100,-1\n"},
                    {"LOBSTER_SampleFiles_ReadMe.txt", "Notes"},
                    {stem + "orderbook_2.csv", "1000200,10,1000000,10,9999999999,0,999900,5\n"}}));
  CHECK(test::text_of(test::read_events({path})) ==
        "2012-06-21T13:30:00.500Z X quote 100 100.02\n");
}

TEST_CASE("a LOBSTER pair that does not match is refused") {
  test::Folder folder;
  const std::string path = folder.write(message_name, message_rows);
  CHECK_THROWS_WITH(test::read_events({path}), has_text("orderbook_1.csv, is missing"));
  folder.write(book_name, book(3));
  CHECK_THROWS_WITH(test::read_events({path}), has_text("line 5") && has_text("no row"));
  folder.write(book_name, book(6));
  CHECK_THROWS_WITH(test::read_events({path}), has_text("line 7") && has_text("no message"));
  CHECK_THROWS_WITH(test::read_events({folder.write("renamed.csv", message_rows)}),
                    has_text("keeps its name"));
}

TEST_CASE("a damaged first row of a LOBSTER file is named as the fault") {
  test::Folder folder;
  folder.write(book_name, book(0));
  CHECK_THROWS_WITH(test::read_events({folder.write(message_name, "342x0.5,4,7,100,1000100,-1\n")}),
                    has_text("line 1") && has_text("seconds after midnight"));
}
