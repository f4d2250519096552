#include <cmath>
#include <filesystem>
#include <random>

#include <fmt/format.h>

#include <feeds/parquet_writer.hpp>
#include <feeds/text.hpp>

#include "cells/cell.hpp"
#include "cells/typed_rows.hpp"
#include "parquet/parquet_source.hpp"
#include "parquet/thrift.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"
#include "table/table.hpp"

namespace {

using namespace durcast;
using detail::ParquetWriter;
using ParquetType = ParquetWriter::Type;

std::string event_text_in(const std::string& path, const FeedOptions& options = {}) {
  return test::text_of(test::read_events({path}, options));
}

std::string parquet_sample(const std::string& name) { return test::sample("parquet/" + name); }

/// Trades a second apart.
std::string parquet_of_prices(const std::vector<std::optional<double>>& prices,
                              int first_second = 0) {
  detail::OutputFile file;
  ParquetWriter table(file, {{"time", ParquetType::time}, {"price", ParquetType::optional_real}});
  Time time = parse_time("2024-01-01T00:00:00Z") + std::chrono::seconds{first_second};
  for (const std::optional<double>& price : prices)
    table.time(std::exchange(time, time + std::chrono::seconds{1})).optional_real(price);
  table.finish();
  return std::string(file.take());
}

std::string parquet_with_footer(const std::string& footer) {
  std::string bytes = "PAR1" + footer;
  detail::parquet::append_fixed(bytes, static_cast<std::uint32_t>(footer.size()));
  return bytes + "PAR1";
}

/// Each readable column's cells, as text.
std::vector<std::vector<std::string>> cells_in(const std::string& path) {
  detail::ReadControl control;
  const auto source = detail::open_parquet_columns({path, path}, control);
  const std::vector<detail::ColumnSpec>& specs = source->columns();
  std::vector<std::size_t> wanted;
  for (std::size_t column = 0; column < specs.size(); ++column) {
    if (specs[column].type != detail::ColumnType::unreadable) wanted.push_back(column);
  }
  std::vector<detail::ColumnValues> values(specs.size());
  std::vector<std::vector<std::string>> cells(specs.size());
  while (const std::size_t rows = source->read(wanted, values)) {
    for (const std::size_t column : wanted) {
      for (std::size_t row = 0; row < rows; ++row)
        cells[column].push_back(cell_at(specs[column], values[column], row).label());
    }
  }
  return cells;
}

}  // namespace

TEST_CASE("Parquet from other writers gives the events of the same table as CSV") {
  const std::string expected = event_text_in(parquet_sample("ticks.csv"));
  REQUIRE(test::lines_of(expected).size() > 270);
  int files = 0;
  for (const std::filesystem::path& file :
       std::filesystem::directory_iterator(parquet_sample(""))) {
    if (!file.filename().string().starts_with("same-")) continue;
    CAPTURE(file);
    CHECK(event_text_in(file) == expected);
    ++files;
  }
  CHECK(files == 11);
}

TEST_CASE(
    "the option --tz moves Parquet's clock times as it does those in text, and leaves its "
    "instants") {
  const FeedOptions options{.zone = "America/New_York"};
  const std::string local = event_text_in(parquet_sample("ticks.csv"), options);
  const std::string universal = event_text_in(parquet_sample("ticks.csv"));
  REQUIRE(local != universal);
  for (const std::string name : {"pandas", "duckdb", "int96", "time-of-day", "timedelta"})
    CHECK(event_text_in(parquet_sample("same-" + name + ".parquet"), options) == local);
  for (const std::string name : {"polars", "plain", "deltas"})
    CHECK(event_text_in(parquet_sample("same-" + name + ".parquet"), options) == universal);
}

TEST_CASE("the zone in a Parquet file's Arrow schema is respected, or refused if it is unknown") {
  const FeedOptions in_new_york{.zone = "America/New_York"};
  const std::string expected =
      "2023-11-14T22:13:20.000000001Z  trade 1.5 0\n2023-11-14T22:13:21Z  trade 2 0\n";
  for (const std::string name : {"int96", "cet", "unknown", "offset"})
    CHECK(event_text_in(parquet_sample("zone-" + name + ".parquet"), in_new_york) == expected);
  CHECK(Feed({parquet_sample("zone-int96.parquet")}).zone() == "Asia/Tokyo");
  CHECK(Feed({parquet_sample("zone-cet.parquet")}).zone() == "Europe/Brussels");
  CHECK(Feed({parquet_sample("zone-offset.parquet")}).zone() == "UTC");
  CHECK_THROWS_WITH(event_text_in(parquet_sample("zone-unknown.parquet")),
                    has_text("'Mars/Olympus' of the stamps is unknown") && has_text("--tz"));
}

TEST_CASE(
    "the option --columns chooses among Parquet's columns, and --decimal does not touch its "
    "floats") {
  const FeedOptions lenient{.skip_bad_rows = true, .columns = "price=bid,bid=,ask=,side="};
  CHECK(event_text_in(parquet_sample("same-duckdb.parquet"), lenient) ==
        event_text_in(parquet_sample("ticks.csv"), lenient));
  test::Folder folder;
  CHECK_THAT(event_text_in(folder.write("a", parquet_of_prices({1.125})), {.decimal = "comma"}),
             has_text("trade 1.125 "));
}

TEST_CASE("Parquet's flags, and NautilusTrader's scales, sides and symbol, are understood") {
  CHECK(event_text_in(parquet_sample("flags.parquet")) ==
        "2023-11-14T22:13:20.000000001Z  trade ? 0 sell\n2023-11-14T22:13:21Z  trade ? 0 buy\n");
  CHECK(event_text_in(parquet_sample("nautilus.parquet")) ==
        "2023-11-14T22:13:20.000000001Z X.SIM trade 1.25 0.001 sell\n"
        "2023-11-14T22:13:21Z X.SIM trade 70000.1 3 buy\n");
}

TEST_CASE("a float price is the decimal that it prints as") {
  std::mt19937_64 random(1);
  std::vector<std::optional<double>> prices = {
      1, 0.1 + 0.2, 105.37500000000001, 999999.999999999, 1e6, 3999999999.5, 1e-9, -2.5};
  while (prices.size() < 20'000) {
    const double exact =
        std::stod(fmt::format("{}e-{}", 1 + random() % 999'999'999, random() % 10));
    prices.emplace_back(random() % 4 == 0 ? std::nextafter(exact, 0) : exact);
  }
  test::Folder folder;
  const std::vector<Event> events =
      test::read_events({folder.write("a", parquet_of_prices(prices))}, {.columns = "time,price"});
  REQUIRE(events.size() == prices.size());
  const auto printed = [](const std::optional<double>& price) {
    return Price::parse(fmt::format("{}", price.value_or(0)));
  };
  CHECK(std::ranges::equal(events, prices, {}, &Event::price, printed));
}

TEST_CASE("a cell of either precision has the shortest digits that give its float") {
  using namespace detail;
  std::mt19937_64 random(1);
  int wrong = 0;
  for (int round = 0; round < 50'000; ++round) {
    const std::uint64_t digits = random() >> (14 + random() % 50);
    const double value = std::stod(fmt::format("{}e-{}", digits, random() % 12));
    const auto single = static_cast<float>(std::fmod(value, 1e7));
    const std::array cells = {Cell::of_real(value).label(),
                              Cell::of_real(single, ColumnType::float32).label()};
    for (const Cell& cell : {Cell::of_real(value), Cell::of_real(single, ColumnType::float32)}) {
      Int128 typed = 0;
      Int128 printed = 0;
      const bool same =
          cell.billionths(typed) == parse_any_decimal(cell.label(), printed) && typed == printed;
      wrong += same ? 0 : 1;
    }
    const bool right =
        std::stod(cells[0]) == value && std::stod(cells[1]) == std::stod(fmt::format("{}", single));
    wrong += right ? 0 : 1;
  }
  CHECK(wrong == 0);
}

TEST_CASE("a bad value in Parquet is reported at its row, or skipped and counted") {
  test::Folder folder;
  const auto with = [&](std::optional<double> bad) {
    std::vector<std::optional<double>> prices(1500, 2.5);
    prices[1233] = bad;
    return folder.write("a.parquet", parquet_of_prices(prices));
  };
  CHECK_THROWS_WITH(event_text_in(with(5e9)),
                    has_text("a.parquet, row 1234: price '5000000000' is too large"));
  CHECK_THROWS_WITH(event_text_in(with(1.23456e-8)),
                    has_text("row 1234: price '0.0000000123456' needs more"));
  CHECK_THROWS_WITH(event_text_in(with(INFINITY)),
                    has_text("row 1234: price 'inf' is not a number"));
  CHECK(test::read_events({with(5e9)}, {.skip_bad_rows = true}).size() == 1499);
}

TEST_CASE("a folder of Parquet files is merged, with the columns that its folders name") {
  test::Folder folder;
  for (const char* const part : {"symbol=A%2FB", "symbol=C+"})
    std::filesystem::create_directory(folder.path(part));
  folder.write("symbol=A%2FB/part-0.parquet", parquet_of_prices({1}, 1));
  folder.write("symbol=C+/part-0.parquet", parquet_of_prices({2}));
  folder.write("_SUCCESS", "");
  CHECK(event_text_in(folder.path()) ==
        "2024-01-01T00:00:00Z C+ trade 2 0\n2024-01-01T00:00:01Z A/B trade 1 0\n");
}

TEST_CASE("Parquet is read inside gzip, zip and tar") {
  test::Folder folder;
  const std::string bytes = parquet_of_prices({1, 2});
  const std::string expected = event_text_in(folder.write("bare", bytes));
  CHECK(test::lines_of(expected).size() == 2);
  CHECK(event_text_in(folder.write("a", test::gzipped(bytes))) == expected);
  CHECK(event_text_in(folder.write("b", test::zipped({{"x.parquet", bytes}}))) == expected);
  CHECK(event_text_in(folder.write("c", test::tarred({{"x.parquet", bytes}}))) == expected);
}

TEST_CASE("Parquet that cannot be read is refused with the cause") {
  using detail::parquet::ThriftType;
  using detail::parquet::ThriftWriter;
  using namespace std::string_literals;
  test::Folder folder;
  const auto refused = [&](const std::string& bytes, const std::string& message) {
    CHECK_THROWS_WITH(event_text_in(folder.write("a", bytes)), has_text(message));
  };
  const std::string good = parquet_of_prices({1, 2, 3});
  refused(good.substr(0, good.size() - 1), "cut short or still being written");
  refused(std::string(good).replace(40, 1, 1, static_cast<char>(~good[40])),
          "column 'time': it is damaged: a page does not match its checksum");
  refused("PAR1\0\0\0\x7fPAR1"s, "longer than the file");
  refused("PARE\x15\0\0\0\0\0PARE"s, "encryption");
  refused(parquet_with_footer(ThriftWriter().i32(2, 1).bytes()), "wrong type");
  refused(parquet_with_footer(std::string(100, '\xfc')), "nested more than 64 deep");
  refused(
      parquet_with_footer(ThriftWriter()
                              .list(2, ThriftType::structure, 200'000, std::string(200'000, '\0'))
                              .bytes()),
      "limit of 100000 columns");
  const std::string huge_page = ThriftWriter().i32(1, 0).i32(2, 1 << 30).i32(3, 1).bytes();
  refused(std::string(good).replace(4, huge_page.size(), huge_page), "limit of 512 MiB");
  CHECK_THROWS_WITH(event_text_in(parquet_sample("half-floats.parquet")), has_text("FLOAT16"));
  CHECK_THROWS_WITH(event_text_in(parquet_sample("same-nested.parquet"), {.drop_conditions = "T"}),
                    has_text("column 'conditions' uses a nested type"));
}

TEST_CASE("what the Parquet writer writes comes back, over several row groups") {
  constexpr std::size_t rows = 270'000;
  const auto name_at = [](std::size_t row) { return std::to_string(row * row % 1009); };
  const test::Folder folder;
  {
    detail::OutputFile file(folder.path("a"));
    ParquetWriter table(file, {{"t", ParquetType::time},
                               {"name", ParquetType::text},
                               {"x", ParquetType::optional_real},
                               {"f", ParquetType::flag}});
    for (std::size_t row = 0; row < rows; ++row) {
      table.time(Time{Duration{row}}).text(name_at(row));
      table.optional_real(row % 7 == 0 ? std::nullopt : std::optional<double>(row))
          .flag(row % 3 == 0);
    }
  }
  const auto cells = cells_in(folder.path("a"));
  REQUIRE(cells[0].size() == rows);
  std::size_t wrong = 0;
  for (std::size_t row = 0; row < rows; ++row) {
    const bool right = cells[0][row] == to_string(Time{Duration{row}}) &&
                       cells[1][row] == name_at(row) &&
                       cells[2][row] == (row % 7 == 0 ? "" : std::to_string(row)) &&
                       (cells[3][row] == "true") == (row % 3 == 0);
    wrong += right ? 0 : 1;
  }
  CHECK(wrong == 0);
}

TEST_CASE("typed columns from anywhere become events, and only those with a role are read") {
  using namespace detail;
  struct Frame final : ColumnSource {
    [[nodiscard]] std::string_view format() const override { return "frame"; }
    [[nodiscard]] const std::vector<ColumnSpec>& columns() const override { return specs; }
    std::size_t read(std::span<const std::size_t> wanted, std::span<ColumnValues> values) override {
      if (!is_preview && std::ranges::count(wanted, 1U) > 0)
        throw std::runtime_error("the remark was read");
      values[1] = {.texts = remarks};
      values[0] = {.integers = seconds};
      values[2] = {.integers = cents};
      return std::exchange(rows, 0);
    }
    std::vector<ColumnSpec> specs = {
        {"time", ColumnType::instant}, {"remark"}, {"price", ColumnType::decimal, 2}};
    std::vector<std::int64_t> seconds = {1'700'000'000, 1'700'000'001, 1'700'000'003};
    std::vector<std::int64_t> cents = {150, 5, -7};
    std::vector<std::string_view> remarks = {"a", "b", "c"};
    std::size_t rows = 3;
    bool is_preview = false;
  };
  ReadControl control;
  const auto open = [&control](const ReadControl& counts) {
    auto frame = std::make_unique<Frame>();
    frame->is_preview = &counts != &control;
    return frame;
  };
  const auto reader =
      open_table(std::make_unique<TypedRows>("frame", open, control), {}, {}, control);
  std::vector<Event> events;
  while (reader->read(events)) {
  }
  CHECK(test::text_of(events) ==
        "2023-11-14T22:13:20Z  trade 1.5 0\n2023-11-14T22:13:21Z  trade 0.05 0\n"
        "2023-11-14T22:13:23Z  trade -0.07 0\n");
}

TEST_CASE("the format's own test files decode to the values that pyarrow gives") {
  if (test::lacks_real_data()) return;
  // The CRC-32 of all their cells as text, in the order of the files' names.
  // pyarrow overflows on one INT96 stamp, for which this has the value that Spark wrote.
  constexpr std::uint32_t expected = 0x87dca7f6;
  std::vector<std::string> paths;
  for (const auto& file : std::filesystem::directory_iterator(test::real_data("parquet-testing")))
    paths.push_back(file.path());
  std::ranges::sort(paths);
  REQUIRE(paths.size() == 44);
  std::uint32_t sum = 0;
  for (const std::string& path : paths) {
    for (const auto& column : cells_in(path)) {
      for (const std::string& cell : column) sum = detail::checksum(cell + '\n', sum);
    }
  }
  CHECK(sum == expected);
}
