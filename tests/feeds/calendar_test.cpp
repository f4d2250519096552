#include <durcast/feeds/calendar.hpp>

#include "support/catch.hpp"
#include "support/files.hpp"

using namespace durcast;

namespace {

std::string hours_in(const std::string& table, const std::string& zone = {}) {
  test::Folder folder;
  const std::vector<OpenHours> hours = read_calendar(folder.write("c.csv", table), zone);
  CHECK(hours == read_calendar(table, zone));
  std::string text;
  for (const auto& [open, close] : hours)
    text += to_string(open).substr(5, 11) + '-' + to_string(close).substr(11, 5) + ' ';
  return text;
}

}  // namespace

TEST_CASE("the schedules of exchange_calendars and pandas_market_calendars are read") {
  const std::string hong_kong = "12-30T01:30-04:00 12-30T05:00-08:00 12-31T01:30-04:00 ";
  CHECK(hours_in(",open,break_start,break_end,close\n"
                 "2013-12-30,2013-12-30 01:30:00+00:00,2013-12-30 04:00:00+00:00,"
                 "2013-12-30 05:00:00+00:00,2013-12-30 08:00:00+00:00\n"
                 "2013-12-31,2013-12-31 01:30:00+00:00,,,2013-12-31 04:00:00+00:00\n") ==
        hong_kong);
  // A half day keeps its usual break here, and the zone may be the market's.
  CHECK(hours_in(",market_open,break_start,break_end,market_close\n"
                 "2013-12-30,2013-12-30 09:30:00+08:00,2013-12-30 12:00:00+08:00,"
                 "2013-12-30 13:00:00+08:00,2013-12-30 16:00:00+08:00\n"
                 "2013-12-31,2013-12-31 09:30:00+08:00,2013-12-31 12:00:00+08:00,"
                 "2013-12-31 13:00:00+08:00,2013-12-31 12:00:00+08:00\n") == hong_kong);
  CHECK(hours_in("Date;Open;Break start;Break end;Close\r\n2013-12-30;9:30;12:00;13:00;16:00\r\n"
                 "2013-12-31;9:30;NaT;NaT;12:00\r\n2014-01-01;;;;\r\n",
                 "Asia/Hong_Kong") == hong_kong);
  CHECK(hours_in(",market_open,market_close\n"
                 "2013-12-30 00:00:00+00:00,2013-12-30 14:30:00,2013-12-30 21:00:00\n",
                 "America/New_York") == "12-30T14:30-21:00 ");
  CHECK(hours_in(",pre,market_open,market_close,post,interruption_start_1,interruption_end_1\n"
                 "2013-12-30,04:00,09:30,16:00,20:00,11:00,11:15\n") ==
        "12-30T09:30-11:00 12-30T11:15-16:00 ");
  // Days that follow each other without a pause are one stretch.
  CHECK(hours_in("open,close\n2013-12-29 23:00Z,2013-12-30 23:00Z\n"
                 "2013-12-30 23:00Z,2013-12-31 22:00Z\n") == "12-29T23:00-22:00 ");
}

TEST_CASE("a calendar that cannot be right is refused with its line") {
  const auto refuses = [](const std::string& rows, const std::string& message) {
    CHECK_THROWS_WITH(read_calendar("date,open,close\n2024-01-09,09:30,16:00\n" + rows),
                      has_text("line 3") && has_text(message));
  };
  refuses("2024-01-08,09:30,16:00\n", "out of order");
  refuses("2024-01-09,15:00,18:00\n", "overlap");
  refuses("2024-01-09,09:30,16:00\n", "overlap");
  refuses("2024-01-10,16:00,09:30\n", "close is before open");
  refuses("2024-01-10,09:30,\n", "is not a time");
  refuses("10/01/2024,09:30,16:00\n", "is not a time");
  CHECK_THROWS_WITH(read_calendar("time,price\n1,2\n"), has_text("columns open and close"));
  CHECK_THROWS_WITH(read_calendar("open,close\n"), has_text("no trading day"));
  // Price bars have these names too.
  CHECK_THROWS_WITH(read_calendar("date,open,close\n2024-01-09,101.5,102\n"),
                    has_text("not a time"));
}
