#include <random>

#include <feeds/text.hpp>
#include <models/random.hpp>

#include "support/catch.hpp"
#include "text/stamp.hpp"
#include "text/word.hpp"

using namespace durcast;
using namespace std::chrono_literals;

TEST_CASE("short decimals read a word at a time agree with the general reader") {
  std::minstd_rand random(1);
  constexpr std::string_view alphabet = "0123456789012345678901234567899...,-e/:\x9a\x1e";
  int accepted = 0;
  for (int round = 0; round < 200'000; ++round) {
    std::array<char, 8> bytes{};
    for (char& c : bytes) c = alphabet[random() % alphabet.size()];
    const std::string_view text(bytes.data(), 2 + random() % 7);
    const std::int64_t quick = durcast::detail::short_decimal_billionths(text.data(), text.size());
    const bool plain = text.find_first_not_of("0123456789.") == std::string_view::npos &&
                       std::ranges::count(text, '.') <= 1;
    if (quick != (plain ? durcast::Price::parse(text).billionths : -1)) FAIL(text);
    accepted += plain ? 1 : 0;
  }
  CHECK(accepted > 50'000);
}

TEST_CASE("prices and sizes are exact") {
  CHECK(Price::parse("0.00001305").billionths == 13'050);
  CHECK(Price::parse("700000.25").billionths == 700'000'250'000'000);
  CHECK(Price::parse("11.93").billionths - Price::parse("11.92").billionths ==
        Price::parse("0.01").billionths);
  CHECK(Price::parse("1.305e-5") == Price::parse("0.00001305"));
  CHECK(Price::parse("-.5").billionths == -500'000'000);
  CHECK(Price::parse("105.37500000000001") == Price::parse("105.375"));
  CHECK(Price::parse("0.29999999999999999") == Price::parse("0.3"));
  CHECK(Size::parse("100000000000") == Size::units(100'000'000'000));
  CHECK(to_string(Size::parse("123456789012345.000000001")) == "123456789012345.000000001");
}

TEST_CASE("a number that cannot be held exactly is refused") {
  for (const char* text :
       {"", ".", "-", "1.2.3", "1,5", "nan", "inf", "0x10", "1e", "1 2", "12abc"}) {
    CHECK_THROWS_WITH(Price::parse(text), has_text("not a number"));
  }
  CHECK_THROWS_WITH(Price::parse("0.0000000013"), has_text("nine decimal places"));
  CHECK_THROWS_WITH(Price::parse("1e-300"), has_text("nine decimal places"));
  CHECK_THROWS_WITH(Price::parse("5000000000"), has_text("too large"));
  CHECK_THROWS_WITH(Size::parse("1e300"), has_text("too large"));
}

TEST_CASE("prices and stamps survive being written and read") {
  for (std::uint64_t i = 0; i < 5000; ++i) {
    const auto value = static_cast<std::int64_t>(detail::random_bits(1, i) >> (3 + i % 60));
    REQUIRE(Price::parse(to_string(Price{value})) == Price{value});
    REQUIRE(parse_time(to_string(Time{Duration{value}})) == Time{Duration{value}});
  }
}

TEST_CASE("stamps are read in ISO 8601 and from the epoch") {
  const Time instant{1'706'693'400s + 250ms};
  for (const char* text :
       {"2024-01-31 09:30:00.25", "2024-01-31T09:30:00.250Z", "2024-01-31 9:30:00.25",
        "2024-01-31T04:30:00.25-05:00", "2024-01-31T15:00:00.25+0530", "1706693400.25",
        "1706693400250", "1706693400250000", "1706693400250000000"}) {
    CHECK(parse_time(text) == instant);
  }
  CHECK(to_string(instant) == "2024-01-31T09:30:00.250Z");
  for (const char* text : {"2024-02-30 09:30:00", "2024-01-31 25:00:00", "2024-01-31", "09:30:00",
                           "34200.5", "20240131", "20240131093000", "2024-01-31 09:30:00 EST",
                           "2024-01-31 09:30:00 PM", "01/02/2024 09:30:00", ""}) {
    CHECK_THROWS_WITH(parse_time(text), has_text("not a valid stamp"));
  }
}

TEST_CASE("clock times follow the zone through both changes of the clocks") {
  detail::StampReader reader(detail::Zone("America/New_York"));
  CHECK(reader.read("2024-03-10 01:59:59") == parse_time("2024-03-10T06:59:59Z"));
  CHECK_THROWS_WITH(reader.read("2024-03-10 02:30:00"), has_text("does not exist"));
  CHECK(reader.read("2024-03-10 03:00:00") == parse_time("2024-03-10T07:00:00Z"));
  CHECK(reader.read("2024-11-02 20:00:00") == parse_time("2024-11-03T00:00:00Z"));
  CHECK(reader.read("2024-11-03 01:50:00") == parse_time("2024-11-03T05:50:00Z"));
  CHECK(reader.read("2024-11-03 01:10:00") == parse_time("2024-11-03T06:10:00Z"));
  CHECK(reader.read("2024-11-03 01:55:00") == parse_time("2024-11-03T06:55:00Z"));
  CHECK(reader.read("2024-11-03 02:00:00") == parse_time("2024-11-03T07:00:00Z"));
  CHECK_THROWS_WITH(detail::Zone("EST"), has_text("abbreviation"));
  CHECK_THROWS_WITH(detail::Zone("Mars/Olympus"), has_text("unknown"));
}

TEST_CASE("symbols are printable text and stay text in CSV") {
  CHECK(Symbol("Müller") == Symbol("Müller"));
  CHECK(Symbol("Müller").name() == "Müller");
  CHECK(Symbol("") == Symbol());
  CHECK_THROWS_WITH(Symbol("M\xfcller"), has_text("UTF-8"));
  CHECK_THROWS_WITH(Symbol("\x1b[2J"), has_text("\\x1b"));
  CHECK(detail::csv_field("=1+1") == "'=1+1");
  CHECK(detail::csv_field("a,\"b\"") == "\"a,\"\"b\"\"\"");
}
