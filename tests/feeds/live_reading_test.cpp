// A table whose rows come one at a time is read as its file is, or is stopped with the option that
// settles it.

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "support/catch.hpp"
#include "support/tables.hpp"
#include "table/table.hpp"
#include "text/row_reader.hpp"

using namespace durcast;
using test::Deal;
using test::deals;

namespace {

/// Gives so many lines at each read, and never has more waiting. With 0, all are waiting.
class Sender final : public detail::ByteSource {
 public:
  Sender(std::string_view text, int lines) : rest_(text), lines_(lines) {}
  std::size_t read(std::span<char> buffer) override {
    std::size_t length = lines_ == 0 ? rest_.size() : 0;
    for (int line = 0; line < lines_ && length < rest_.size(); ++line)
      length = rest_.find('\n', length) + 1;
    length = rest_.copy(buffer.data(), std::min(length, buffer.size()));
    rest_.remove_prefix(length);
    return length;
  }
  bool is_ready(Duration /*patience*/) override { return lines_ == 0; }
  [[nodiscard]] std::size_t unsent() const { return rest_.size(); }

 private:
  std::string_view rest_;
  int lines_;
};

std::string sent_events(std::string_view text, int lines_at_once, const FeedOptions& options = {}) {
  detail::ReadControl control;
  detail::LineReader lines("feed", std::make_unique<Sender>(text, lines_at_once),
                           detail::RowReader::max_line_length);
  const auto table = open_table(rows_in(lines, control.with(options)), {}, {}, control);
  std::string found;
  for (std::vector<Event> events; table->read(events); events.clear())
    found += test::text_of(events);
  return found;
}

std::string snapshots() {
  Deal last{.price = 100};
  int total = 5000;
  return deals("time,last,volume\n", [&](const Deal& d) {
    if (d.size % 3 == 0) total += (last = d).size;
    return fmt::format("{},{},{}", d.millisecond, last.price, total);
  });
}

}  // namespace

TEST_CASE("what only many rows show stops a slow feed with the option that reads it as a file") {
  struct Case {
    std::string text;
    std::string option;
    FeedOptions options;
  };
  const auto signed_size = [](const Deal& d) {
    return fmt::format("{},{},{}", d.millisecond, d.price, d.buy ? d.size : -d.size);
  };
  const auto makers_side = [](const Deal& d) {
    return fmt::format("{},{},{}", d.millisecond, d.price, d.buy ? "sell" : "buy");
  };
  const auto one_side = [](const Deal& d) {
    return fmt::format("{},{},{}", d.millisecond, d.buy ? d.price - 1 : 0, d.buy ? 0 : d.price + 1);
  };
  for (const auto& [text, option, options] :
       {Case{snapshots(), "total_volume=volume", {.columns = "total_volume=volume"}},
        {deals("time,price,size\n", signed_size),
         "signed_volume=size",
         {.columns = "signed_volume=size"}},
        {deals("time,price,side\n", makers_side),
         "maker_side=side",
         {.columns = "maker_side=side"}},
        {deals("time,bid,ask\n", one_side), "--blank-zeros prices", {.blank_zeros = "prices"}}}) {
    CAPTURE(option);
    const std::string from_file =
        test::text_of(test::read_events({test::Folder().write("ticks", text)}));
    CHECK(sent_events(text, 0) == from_file);
    CHECK(sent_events(text, 150) == from_file);
    CHECK_THROWS_WITH(sent_events(text, 1), has_text("read wrongly") && has_text(option));
    CHECK(sent_events(text, 1, options) == from_file);
  }
}

TEST_CASE("a slow feed goes on where the later rows change nothing that is needed") {
  const std::string text = deals("time,price,side\n", [](const Deal& d) {
    return fmt::format("{},{},{}", d.millisecond, d.price, d.buy ? "sell" : "buy");
  });
  CHECK(test::lines_of(sent_events(text, 1, {.needed = {.sides = false}})).size() == 200);
  const std::string hinted = deals("time,price,direction,bid1,ask1\n", [](const Deal& d) {
    return fmt::format("{},{},{},{},{}", d.millisecond, d.price, d.buy ? "B" : "S", d.price - 1,
                       d.price + 1);
  });
  CHECK(sent_events(hinted, 1) == sent_events(hinted, 0));
}

TEST_CASE("a row is given before the next is waited for") {
  const std::string text = "My ticks\ntime,price\n1700000000,1\n1700000001,2\n";
  auto sender = std::make_unique<Sender>(text, 1);
  const Sender& watched = *sender;
  detail::ReadControl control;
  detail::LineReader lines("feed", std::move(sender), detail::RowReader::max_line_length);
  const auto table = open_table(rows_in(lines, control), {}, {}, control);
  std::vector<Event> events;
  REQUIRE(table->read(events));
  CHECK(events.size() == 1);
  CHECK(watched.unsent() == std::string_view("1700000001,2\n").size());
}

TEST_CASE("kinds of JSON record may come in any order, and have their own words") {
  const std::string text = R"({"type":"welcome","id":1})"
                           "\n"
                           R"({"time":1700000000,"symbol":"A","price":1,"qty":2})"
                           "\n"
                           R"({"type":"heartbeat","time":1700000001})"
                           "\n"
                           R"({"ts":1700000002,"ticker":"A","bid":1,"ask":2})"
                           "\n"
                           R"({"ts":1700000003,"ticker":"A","px":3,"size":4})"
                           "\n";
  for (const int lines_at_once : {0, 1}) {
    CHECK(sent_events(text, lines_at_once) ==
          "2023-11-14T22:13:20Z A trade 1 2\n2023-11-14T22:13:22Z A quote 1 2\n"
          "2023-11-14T22:13:23Z A trade 3 4\n");
  }
}
