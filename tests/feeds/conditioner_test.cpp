// A trade counts once, a change of contract is a gap, and stamps that are misread are refused.

#include "order/conditioner.hpp"

#include <filesystem>

#include <fmt/format.h>
#include <sys/resource.h>

#include "support/catch.hpp"
#include "support/dbn.hpp"
#include "support/tables.hpp"

using namespace durcast;
using test::content_of;

namespace {

/// The events of these files, and then the notes.
std::string joint_content(const std::vector<std::string>& files, const FeedOptions& options = {}) {
  test::Folder folder;
  std::vector<std::string> paths;
  paths.reserve(files.size());
  for (const std::string& file : files)
    paths.push_back(folder.write(fmt::format("file{}", paths.size()), file));
  Feed feed(paths, options);
  std::string found;
  for (std::vector<Event> events; feed.read(events);) found += test::text_of(events);
  return found + test::text_of(feed.notes());
}

/// Rows of a tape that has three equal trades on each stamp, and two symbols.
std::string page_of_tape(int first, int end, bool with_ids, bool newest_first = false) {
  std::string text = with_ids ? "trade_id,time,symbol,price,size\n" : "time,symbol,price,size\n";
  for (int n = first; n < end; ++n) {
    const int i = newest_first ? end - 1 - (n - first) : n;
    text += fmt::format("{}{},{},{},5\n", with_ids ? fmt::format("{},", 100 + i) : "",
                        1'700'000'000 + i / 3, "AB"[i / 3 % 2], 100 + i / 3 % 7);
  }
  return text;
}

constexpr std::int64_t dbn_start = 1'700'000'000 * detail::billion;

/// The metadata of a live session, or of one day on which this symbol has this id.
std::string dbn_head(std::uint16_t schema, std::string symbol = {}, std::uint32_t date = 0,
                     std::string id = {}) {
  const auto count = [](std::uint32_t value) { return std::string(test::Record(4).at(0, value)); };
  std::string rest = count(0) + count(0) + count(0) + count(symbol.empty() ? 0 : 1);
  if (!symbol.empty()) {
    symbol.resize(71);
    id.resize(71);
    rest += symbol + count(1) + count(date) + count(date + 1) + id;
  }
  test::Record head(112);
  head.at(3, std::uint8_t{3})
      .at(4, static_cast<std::uint32_t>(104 + rest.size()))
      .at(24, schema)
      .at(53, std::uint16_t{71})
      .replace(0, 3, "DBN");
  return head + rest;
}

std::string dbn_trade(std::int64_t second, bool with_book = false, std::uint32_t id = 7,
                      std::int64_t delay = 0) {
  test::Record record(0);
  record.assign(test::dbn_record(second, 'T', 'B', 3 * detail::billion));
  record.at(4, id).at(32, dbn_start + (second + delay) * detail::billion);
  if (!with_book) record.at(0, std::uint8_t{12}).at(1, std::uint8_t{0}).resize(48);
  return record;
}

std::size_t count_in(const std::string& text, std::string_view part) {
  std::size_t count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

/// A trade every so many seconds, from this time of day up to that one, both in minutes.
std::string session_rows(std::string_view date, int from, int to, int step) {
  std::string rows;
  for (int second = 60 * from; second < 60 * to; second += step)
    rows += fmt::format("{} {:02}:{:02}:{:02},10\n", date, second / 3600, second / 60 % 60,
                        second % 60);
  return rows;
}

}  // namespace

TEST_CASE("pages that overlap give each trade once, wherever they are cut and in any order") {
  const bool ids = GENERATE(false, true);
  const bool newest_first = GENERATE(false, true);
  const auto [begin, end] = GENERATE(table<int, int>({{30, 60}, {31, 59}, {1000, 5000}}));
  CAPTURE(ids, newest_first, begin);
  const std::string early = page_of_tape(0, end, ids, newest_first);
  const std::string late = page_of_tape(begin, 6000, ids, newest_first);
  const std::string expected =
      content_of(page_of_tape(0, 6000, false)) +
      fmt::format("left out {} rows that another input has too", end - begin);
  CHECK((joint_content({early, late}) == expected));
  CHECK((joint_content({late, early}) == expected));
}

TEST_CASE("three windows that slide, and a whole copy, give each trade once") {
  const std::string whole = page_of_tape(0, 120, false);
  const auto once = Catch::Matchers::StartsWith(content_of(whole) + "left out ");
  CHECK_THAT(joint_content({page_of_tape(0, 63, false), page_of_tape(60, 120, false),
                            page_of_tape(30, 90, false)}),
             once);
  CHECK_THAT(joint_content({whole, page_of_tape(0, 120, true)}), once);
}

TEST_CASE("a file that is cut among equal trades loses none, and only ids can show an overlap") {
  const std::string whole = content_of(page_of_tape(0, 60, false));
  CHECK(joint_content({page_of_tape(0, 31, true), page_of_tape(31, 60, true)}) == whole);
  CHECK(joint_content({page_of_tape(0, 31, true), page_of_tape(30, 60, true)}) ==
        whole + "left out 1 row that another input has too");
  CHECK_THAT(joint_content({page_of_tape(0, 31, false), page_of_tape(31, 60, false)}),
             Catch::Matchers::StartsWith(whole + "warning: ") && has_text("Both are kept"));
}

TEST_CASE("two venues whose trades are equal by chance keep them all, with a warning") {
  std::array<std::string, 2> files{"time,price,size\n", "time,price,size\n"};
  for (int i = 0; i < 100; ++i) {
    files[0] += fmt::format("{},10,100\n", 1'700'000'000 + i);
    files[1] += fmt::format("{},10,{}\n", 1'700'000'000 + i, i % 4 == 3 ? 100 : 200);
  }
  const std::string found = joint_content({files[0], files[1]});
  CHECK(count_in(found, " trade ") == 200);
  CHECK_THAT(found, has_text("cover the same time"));
}

TEST_CASE("a row for each party is one trade whose taker is unknown") {
  std::string text = "time,trade_id,price,size,side\n";
  for (int i = 0; i < 3000; ++i) {
    for (const int party : {i, i + 1})
      text +=
          fmt::format("{},{},10,{},{}\n", 1'700'000'000 + i, 500 + i, 1 + i % 9, "BS"[party % 2]);
  }
  const std::string found =
      content_of(text, {.sort = GENERATE(false, true), .columns = "id=trade_id"});
  CHECK(count_in(found, " trade 10 ") == 3000);
  CHECK(count_in(found, " buy") + count_in(found, " sell") == 0);
  CHECK_THAT(found, has_text("left out 3000 rows for the other party"));
}

TEST_CASE("rows that come one at a time are conditioned too, once their reader knows of ids") {
  using detail::Conditioner;
  Conditioner conditioner(Conditioner::Source::live, [](const Conditioner::Fault& /*fault*/) {});
  const auto pass = [&](std::uint64_t id, Side side) {
    detail::PlacedEvents batch{
        {Event::trade({}, Time{std::chrono::seconds{1'700'000'000 + id}}, {1}, {1}, side)}, {id}};
    batch.events[0].trade_id = id;
    conditioner.use({.ids = id == 0 ? detail::Ids::none : detail::Ids::labels});
    conditioner.screen(batch);
    return test::text_of(batch.events);
  };
  CHECK_THAT(pass(0, Side::buy), has_text("buy"));
  for (std::uint64_t id = 1; id < 9; ++id) {
    const std::string first = pass(id, Side::buy);
    CHECK_THAT(first, has_text("trade") && !has_text("#"));
    if (id > 2) CHECK_THAT(first, !has_text("buy"));
    CHECK(pass(id, Side::sell).empty());
  }
}

TEST_CASE("one trade with itself leaves the sides of the others") {
  const std::string found = content_of(
      "time,trade_id,price,side\n1700000001,1,10,B\n1700000001,1,10,S\n1700000002,2,10,B\n"
      "1700000003,3,10,B\n",
      {.columns = "id=trade_id,side=side"});
  CHECK_THAT(found, has_text("trade 10 0 #1\n") && has_text("buy #2\n") && has_text("buy #3\n"));
}

TEST_CASE("Databento's schemas give each trade once, in one session or in two files") {
  std::string trades;
  std::string books;
  std::string in_turn;
  for (const int second : {0, 1, 1, 1, 2, 5}) {
    trades += dbn_trade(second);
    books += dbn_trade(second, true);
    in_turn += dbn_trade(second, second > 1) + dbn_trade(second, second <= 1);
  }
  const std::string live = dbn_head(0xFFFF);
  for (const std::string& records : {in_turn, trades + books, books + trades})
    CHECK(count_in(content_of(live + records), " trade ") == 6);
  const std::string found = joint_content({dbn_head(4) + trades, dbn_head(3) + books});
  CHECK(count_in(found, " trade ") == 6);
  CHECK(count_in(found, " quote ") == 6);
  CHECK_THAT(found, !has_text("warning"));

  test::Folder folder;
  CHECK(!Feed({folder.write("a", live + trades)}).inputs()[0].quotes);
  CHECK(Feed({folder.write("b", live + trades + books)}).inputs()[0].quotes);
}

TEST_CASE("records that Databento's gateway skipped are a gap, and a refused symbol is not") {
  const auto with_error = [](char code) {
    const std::string error =
        test::Record(320).at(0, std::uint8_t{80}).at(1, std::uint8_t{0x15}).at(318, code);
    return content_of(dbn_head(0xFFFF) + dbn_trade(0) + dbn_trade(1, false, 8) + error +
                      dbn_trade(9));
  };
  CHECK(count_in(with_error(7), "gap lost_sequence") == 2);
  CHECK(count_in(with_error(4), " gap ") == 0);
}

TEST_CASE("Databento's ids hold for the day on which a record was received") {
  constexpr int midnight = 6400;
  CHECK_THAT(content_of(dbn_head(4) + dbn_trade(0) + dbn_trade(86'400)),
             has_text("Z 7@2023-11-14 trade") && has_text("Z 7@2023-11-15 trade"));
  CHECK_THAT(content_of(test::dbn_metadata(3) + dbn_trade(midnight - 2) +
                        dbn_trade(midnight - 1, false, 7, 1) + dbn_trade(midnight + 86'400)),
             has_text("23:59:58Z OLD") && has_text("23:59:59Z NEW") && has_text("7@2023-11-16"));
}

TEST_CASE("a roll between two daily files is a gap, and the same contract again is none") {
  const auto with_next = [](std::uint32_t id) {
    return joint_content(
        {dbn_head(4, "ES.c.0", 20'231'114, "7") + dbn_trade(0),
         dbn_head(4, "ES.c.0", 20'231'115, std::to_string(id)) + dbn_trade(86'400, false, id)});
  };
  CHECK(count_in(with_next(7), " gap ") == 0);
  CHECK(count_in(with_next(8), " gap ") == 1);
  CHECK_THAT(with_next(8), has_text("15T22:13:20Z ES.c.0 gap halt\n"));
}

TEST_CASE("a folder with a file for each of 1,500 symbols is read with few files open") {
  test::Folder folder;
  std::filesystem::create_directory(folder.path("all"));
  constexpr int symbols = 1500;
  constexpr int rows = 150;
  for (int symbol = 0; symbol < symbols; ++symbol) {
    std::string text = "time,symbol,price\n";
    for (int row = 0; row < rows; ++row)
      text += fmt::format("{},S{},10\n", 1'700'000'000 + row, symbol);
    folder.write(fmt::format("all/{:04}.csv", symbol), text);
  }
  struct FewFiles {
    FewFiles() {
      ::getrlimit(RLIMIT_NOFILE, &before);
      const rlimit few{256, before.rlim_max};
      ::setrlimit(RLIMIT_NOFILE, &few);
    }
    ~FewFiles() { ::setrlimit(RLIMIT_NOFILE, &before); }
    rlimit before{};
  } const limit;
  const std::vector<Event> events = test::read_events({folder.path("all")});
  REQUIRE(events.size() == std::size_t{symbols} * rows);
  CHECK(std::ranges::is_sorted(events, {}, &Event::time));
  CHECK(events.back().symbol.name() == "S1499");
}

TEST_CASE("local stamps in the hour that comes twice are refused without a zone") {
  const int step = GENERATE(5, 1200);
  const auto night = [step](std::string_view date, int hour) {
    return "time,price\n" + session_rows("2024-10-01", 0, 1440, 1) +
           session_rows(date, 0, 60 * hour + 60, step) + session_rows(date, 60 * hour, 300, step);
  };
  CHECK_THROWS_WITH(content_of(night("2024-11-03", 1)),
                    has_text("--tz") && !has_text("--sort") && has_text("New_York"));
  CHECK_THROWS_WITH(content_of(night("2024-10-27", 2)),
                    has_text("--tz") && !has_text("--sort") && has_text("Berlin"));
  CHECK_NOTHROW(content_of(night("2024-11-03", 1), {.zone = "America/New_York"}));
  CHECK_NOTHROW(content_of(night("2024-11-03", 1), {.zone = "UTC"}));
  CHECK_NOTHROW(content_of(night("2024-11-04", 1)));
}

TEST_CASE("a night session that bears the next trading day's date is refused as that") {
  const int step = GENERATE(2, 2400);
  const FeedOptions options{.zone = GENERATE("", "Asia/Shanghai")};
  std::string text = "time,price\n" + session_rows("2024-03-04", 540, 900, step);
  const std::string after_midnight = session_rows("2024-03-05", 0, GENERATE(0, 150), step);
  text += session_rows("2024-03-05", 1260, 1380, step) + after_midnight +
          session_rows("2024-03-05", 540, 900, step);
  CHECK_THROWS_WITH(content_of(text, options), has_text("trading day") && !has_text("--sort"));
  const std::string day = session_rows("2024-03-05", 0, 1440, 60);
  CHECK_THROWS_WITH(content_of("time,price\n" + day + day, options), has_text("--sort"));
}
