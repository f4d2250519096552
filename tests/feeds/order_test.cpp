#include <filesystem>
#include <random>

#include <fmt/format.h>

#include "formats/formats.hpp"
#include "order/input.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"

using namespace durcast;
using test::read_events;
using test::text_of;

namespace {

constexpr std::string_view both_kinds_header = "time,symbol,price,bid,ask\n";

/// Two rows to a stamp if `ties`, the symbols in turn.
std::vector<std::string> rows_of(int count, int symbols = 1, bool ties = false, int first = 0) {
  std::vector<std::string> rows;
  rows.reserve(static_cast<std::size_t>(count));
  for (int i = first; i < first + count; ++i)
    rows.push_back(
        fmt::format("{},S{},{},1,2\n", 1'700'000'000 + (ties ? i / 2 : i), i % symbols, i + 1));
  return rows;
}

std::string table_of(const std::vector<std::string>& rows) {
  return fmt::format("{}{}", both_kinds_header, fmt::join(rows, ""));
}

std::string read_as(const std::vector<std::string>& rows, const FeedOptions& options = {}) {
  return text_of(read_events({test::Folder().write("t", table_of(rows))}, options));
}

}  // namespace

TEST_CASE("one stray row costs only itself, wherever it is and however many symbols there are") {
  const auto [count, symbols, place] = GENERATE(table<int, int, int>(
      {{5, 1, 0}, {5, 1, 4}, {3000, 1, 1023}, {3000, 3, 991}, {3000, 500, 2001}}));
  std::vector<std::string> rows = rows_of(count, symbols);
  const std::string clean = read_as(rows);
  rows.insert(rows.begin() + place, "3000000000,S0,1,1,2\n");
  CHECK((read_as(rows) == clean));
  test::Folder folder;
  Feed feed({folder.write("t", table_of(rows))});
  for (std::vector<Event> batch; feed.read(batch);) {
  }
  REQUIRE(!feed.notes().empty());
  CHECK_THAT(feed.notes().back().text, has_text("left out 1 row stamped far ahead") &&
                                           has_text(fmt::format("line {}:", place + 2)));
}

TEST_CASE("a pause in the data, or a symbol that trades once, is no stray") {
  CHECK(read_events({test::Folder().write(
                        "t",
                        "time,symbol\n1700000000,A\n1700900000,A\n1700900001,A\n1701900000,B\n"
                        "1700000001,C\n1700000002,C\n1700000003,C\n1700000004,C\n")})
            .size() == 8);
}

TEST_CASE("sorting restores a file that is newest first, with its ties, or shuffled") {
  std::vector<std::string> rows = rows_of(3000, 1, true);
  std::string clean = read_as(rows);
  std::ranges::reverse(rows);
  CHECK((read_as(rows) == clean));
  CHECK((read_as(rows, {.sort = true}) == clean));

  rows = rows_of(3000, 3);
  clean = read_as(rows);
  std::ranges::shuffle(rows, std::minstd_rand(1));
  CHECK_THROWS_WITH(read_as(rows), has_text("--sort"));
  test::Folder folder;
  const std::string path = folder.write("t", table_of(rows));
  detail::ReadControl control;
  detail::Input input;
  detail::Spool spool(1, 250);
  const auto stream = spool.store(
      screened(detail::open_reader({path, path}, control), input,
               detail::Conditioner::Source::unchecked, detail::Zone(""), false, control),
      input, true);
  std::string through_a_file;
  detail::PlacedEvents batch;
  for (bool more = true; more; through_a_file += text_of(batch.events)) more = stream(batch);
  CHECK((through_a_file == clean));
}

TEST_CASE("the repeated hour is an error only where the order cannot show which pass it is") {
  test::Folder folder;
  const FeedOptions options{.zone = "America/New_York", .sort = true};
  CHECK_THAT(text_of(read_events(
                 {folder.write("t", "time\n2024-11-03 01:50:00\n2024-11-03 01:10:00\n")}, options)),
             has_text("T06:10"));
  CHECK_THROWS_WITH(
      read_events({folder.write("t", "time\n2024-11-03 02:01:00\n2024-11-03 01:10:00\n")}, options),
      has_text("comes twice"));
}

TEST_CASE("trades and quotes that are each sorted by symbol meet in time order") {
  test::Folder folder;
  const auto events = read_events(
      {folder.write("t", "time,symbol,price\n1700000002,B,1\n1700000004,B,1\n"),
       folder.write(
           "q", "time,symbol,bid,ask\n1700000009,A,1,2\n1700000001,B,1,2\n1700000003,B,1,2\n")});
  CHECK(events.size() == 5);
  CHECK(std::ranges::is_sorted(events, {}, &Event::time));
}

TEST_CASE("a folder of daily files reads as one, however each is packed") {
  test::Folder folder;
  std::filesystem::create_directories(folder.path("days/.hidden"));
  folder.write("days/.hidden/junk", "junk");
  folder.write("days/README.txt", "Notes");
  constexpr int days = 40;
  for (int day = 0; day < days; ++day) {
    const std::string text = table_of(rows_of(50, 2, false, 50 * day));
    const std::array packed = {text, test::gzipped(text), test::zstd_packed(text),
                               test::zipped({{"a/day.csv", text}, {"a/day.txt", "Report"}})};
    folder.write(fmt::format("days/{}", day * 7 % days), packed.at(day % 4));
  }
  folder.write("days/0.gz", test::gzipped(folder.read("days/0")));
  CHECK((text_of(read_events({folder.path("days")})) == read_as(rows_of(50 * days, 2))));
  folder.write("days/other", "what is this");
  CHECK_THROWS_WITH(read_events({folder.path("days")}), has_text("days/other, line 1"));
}

TEST_CASE("damaged zstd and zip are errors and not shorter files") {
  const std::string text = table_of(rows_of(5000));
  for (std::string packed : {test::zstd_packed(text), test::zipped({{"t.csv", text}})}) {
    test::Folder folder;
    CHECK(read_events({folder.write("t", packed)}).size() == 10'000);
    CHECK_THROWS_WITH(read_events({folder.write("t", packed.substr(0, packed.size() - 9))}),
                      has_text("truncated") || has_text("cut short"));
    packed[packed.size() / 2] ^= 1;
    CHECK_THROWS_AS(read_events({folder.write("t", packed)}), std::runtime_error);
  }
  CHECK_THROWS_WITH(
      read_events({test::Folder().write("t", test::zipped({{"[Content_Types].xml", "<"}}))}),
      has_text("save the sheet as CSV"));
}
