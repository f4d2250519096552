#include <filesystem>

#include <feeds/text.hpp>

#include "cells/typed_rows.hpp"
#include "parquet/parquet_source.hpp"
#include "support/program.hpp"

namespace {

using TableRows = std::vector<std::vector<std::string>>;

/// The names, and then each row.
TableRows rows_in_parquet(const std::string& path) {
  using namespace durcast::detail;
  ReadControl control;
  TypedRows reader(
      path, [&](ReadControl& counts) { return open_parquet_columns({path, path}, counts); },
      control);
  TableRows rows = {reader.names()};
  while (reader.next()) {
    auto& row = rows.emplace_back();
    for (const Cell& cell : reader.cells()) row.push_back(cell.label());
  }
  return rows;
}

/// Text has eight significant digits.
bool same_cell(std::string_view csv, const std::string& parquet) {
  if (csv == parquet || csv.empty() || parquet.empty()) return csv == parquet;
  if (csv.ends_with('Z')) return durcast::parse_time(csv) == durcast::parse_time(parquet);
  return std::stod(std::string(csv)) == relative(std::stod(parquet), 1e-7);
}

void check_same_table(const test::Shell& shell, const std::string& name) {
  CAPTURE(name);
  const std::vector<std::string> lines = test::lines_of(shell.read(name + ".csv"));
  CHECK(lines.size() > 10);
  CHECK(std::ranges::equal(lines, rows_in_parquet(shell.path(name + ".parquet")),
                           [](const std::string& line, const std::vector<std::string>& row) {
                             return std::ranges::equal(durcast::detail::split(line, ','), row,
                                                       same_cell);
                           }));
}

std::string some_parquet_ticks() { return test::sample("parquet/same-duckdb.parquet"); }

}  // namespace

TEST_CASE("run, thin and horizon forecasts write in Parquet what they write in CSV") {
  test::Shell shell;
  shell.output(R"(durcast simulate --spells 600 -o ticks
for type in csv parquet; do
  durcast thin ticks --stream trade --stream price:0.01 -o spells.$type
  durcast run ticks --stream trade --stream price:0.01 --horizon 1m -o forecasts.$type \
    --horizon-output horizons.$type
done
durcast run ticks --stream trade --stream price:0.01 --horizon 1m --output-format parquet | cat >piped
durcast thin ticks --output-format csv -o text.parquet)");
  for (const char* const name : {"spells", "forecasts", "horizons"}) check_same_table(shell, name);
  CHECK(shell.read("piped") == shell.read("forecasts.parquet"));
  CHECK(shell.read("text.parquet").starts_with("time,symbol"));
}

TEST_CASE("each rotated part is a whole Parquet file, and so is the output before a bad row") {
  test::Shell shell;
  shell.output(
      "durcast simulate --spells 600 -o ticks && durcast run ticks -o whole.parquet && "
      "mkdir parts && durcast run ticks -o parts/a.parquet --rotate 10m");
  const TableRows whole = rows_in_parquet(shell.path("whole.parquet"));
  std::size_t parts = 0;
  std::size_t rows = 1;
  for (const auto& file : std::filesystem::directory_iterator(shell.path("parts"))) {
    if (file.path().filename() == ".a.parquet.last-part") continue;
    rows += rows_in_parquet(file.path()).size() - 1;
    ++parts;
  }
  CHECK(parts > 1);
  CHECK(rows == whole.size());
  shell.fails("echo x >>ticks; durcast run ticks -o cut.parquet", 1, "the row has 1 field");
  CHECK(rows_in_parquet(shell.path("cut.parquet")) == whole);
}

TEST_CASE("Parquet output is refused where it cannot work") {
  test::Shell shell;
  const std::string run = "durcast run " + some_parquet_ticks();
  shell.fails(run + " -o a.parquet --state s", 2, "cannot be continued after a restart");
  shell.fails(run + " --horizon 1m --horizon-output a.parquet --state s", 2, "with --state");
  shell.fails(run + " --output-format parquet -o tcp-listen://127.0.0.1:0", 2, "a socket takes");
  shell.fails(run + " --diagnostics a.parquet", 2, "cannot write Parquet");
  shell.fails(run + " --output-format parquet -o /dev/full", 1, "No space left");
  shell.fails("durcast thin " + some_parquet_ticks() + " --output-format binary", 2,
              "csv, jsonl or parquet");
  CHECK(!std::filesystem::exists(shell.path("a.parquet")));
}

TEST_CASE("Parquet is read from a pipe") {
  test::Shell shell;
  const std::string expected = shell.output("durcast thin " + test::sample("parquet/ticks.csv"));
  CHECK(shell.output("cat " + some_parquet_ticks() + " | durcast thin -") == expected);
  CHECK(shell.output("gzip -c " + some_parquet_ticks() + " | durcast thin -") == expected);
}
