#include <random>

#include <fmt/format.h>
#include <hwy/targets.h>

#include "support/catch.hpp"
#include "support/files.hpp"

namespace {

/// A table's events and notes. With `quoted`, no row is plain, so each goes by the table's own
/// rules.
std::string reading_of(const std::string& header, const std::vector<std::string>& rows, bool quoted,
                       std::string_view ending) {
  test::Folder folder;
  std::string text = "note," + header + std::string(ending);
  for (const std::string& row : rows)
    text += fmt::format("{},{}{}", quoted ? R"("x")" : "x", row, ending);
  durcast::Feed feed({folder.write("ticks.csv", text)},
                     {.zone = "America/New_York", .skip_bad_rows = true});
  std::string found;
  for (std::vector<durcast::Event> events; feed.read(events);) found += test::text_of(events);
  for (auto [severity, note] : feed.notes()) {
    if (const auto at = note.find(folder.path()); at != std::string::npos)
      note.erase(at, folder.path().size());
    found += note;
  }
  return found;
}

/// New York's clock, an offset, UTC, and then counts of nanoseconds and of milliseconds.
std::string stamp_in(int form, durcast::Time time) {
  using namespace std::chrono_literals;
  if (form > 2)
    return std::to_string(time.time_since_epoch().count() / (form == 3 ? 1 : 1'000'000));
  std::string stamp = durcast::to_string(
      time - (form == 0 && time < durcast::parse_time("2024-11-03T06:00:00Z") ? 4h : 5h));
  return stamp.replace(stamp.size() - 1, 1, std::array{"", "+01:00", "Z"}.at(form));
}

}  // namespace

TEST_CASE("rows that are read many at a time give what they give one by one") {
  using namespace std::chrono_literals;
  std::minstd_rand random(1);
  const auto one_of = [&](std::initializer_list<std::string_view> usual,
                          std::initializer_list<std::string_view> odd) {
    const auto& list = random() % 60 == 0 ? odd : usual;
    return std::data(list)[random() % list.size()];
  };
  const auto number = [&] {
    return one_of({"7", "10.5", "105.375", "12345678", "0.00012345", "999999999.999999999",
                   "123456789", "5.", ".5"},
                  {"", " 3", "3 ", "-2", "1e3", "1.2.3", "NA", ".", "1234567890", "0.1234567891",
                   "1,2", "7\r", "12345678.9x"});
  };
  for (const int form : {0, 1, 2, 3, 4, 5}) {
    std::vector<std::string> rows;
    durcast::Time time = durcast::parse_time("2024-11-02T20:00:00Z");
    for (int row = 0; row < 3000; ++row) {
      time += 30s + std::chrono::microseconds{random() % 3 == 0 ? 0 : random() % 1000 * 1001};
      const std::string stamp = stamp_in(form, time);
      rows.push_back(fmt::format(
          "{}{},{},{},{},{},{},{}", stamp, one_of({""}, {" ", "x", "."}),
          one_of({"A", "BB", "EIGHTCHR", "NINECHARS", "A.B"}, {" A", "", "NEW", "A "}), number(),
          number(), number(), one_of({"buy", "sell", "B", "-1"}, {"", "unknown", "hold", " buy"}),
          number()));
    }
    const std::string header =
        form == 5 ? "time,symbol,a,b,bid,c,ask" : "time,symbol,price,volume,bid,side,ask";
    const std::string_view ending = form % 2 == 0 ? "\n" : "\r\n";
    const std::string expected = reading_of(header, rows, true, ending);
    CAPTURE(form);
    CHECK(std::ranges::count(expected, '\n') > 2000);
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
      hwy::SetSupportedTargetsForTest(target);
      CHECK((reading_of(header, rows, false, ending) == expected));
    }
    hwy::SetSupportedTargetsForTest(0);
  }
}
