// Small files of each kind that people have, and the spells that they must give.

#include <filesystem>
#include <fstream>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "support/program.hpp"

namespace {

using durcast::detail::split;

/// The durations, and then the first spell's end.
std::string spells_in(const std::string& csv) {
  std::vector<std::string> lines = test::lines_of(csv);
  if (lines.size() < 2) return {};
  std::string text;
  for (const std::string& line : std::span(lines).subspan(1))
    text += std::string(split(line, ',').back()) + ' ';
  return text + durcast::to_string(durcast::parse_time(split(lines[1], ',')[0]));
}

bool meets(std::string_view wanted, std::string_view first, const test::Outcome& outcome) {
  if (wanted == "refuse") return outcome.status == 1;
  if (wanted == "-" || outcome.status != 0) return false;
  if (wanted == "warn") return outcome.err.find("warning") != std::string::npos;
  const std::string spells = spells_in(outcome.out);
  if (wanted == "read" || wanted == "none") return spells.empty() == (wanted == "none");
  return spells == fmt::format("{} {}", wanted, durcast::to_string(durcast::parse_time(first)));
}

}  // namespace

TEST_CASE(
    "each kind of tick file gives its spells with no option, and the same on a pipe or pinned") {
  test::Shell shell;
  std::ifstream table(test::sample("cases/expected.tsv"));
  std::string line;
  std::getline(table, line);
  int cases = 0;
  for (; std::getline(table, line); ++cases) {
    const std::vector<std::string_view> row = split(line, '\t');
    const std::string path = test::sample("cases/" + std::string(row[0]));
    const std::string stream = row[1] == "-" ? "" : " --stream " + std::string(row[1]);
    const std::string thin = fmt::format("durcast thin {}{}", path, stream);
    const test::Outcome outcome = shell.run(thin);
    CAPTURE(row[0], outcome.out, outcome.err);
    CHECK((meets(row[2], row[3], outcome) || meets(row[4], row[3], outcome)));
    if (std::filesystem::is_regular_file(path) && !row[0].starts_with("AAAUSDT") &&
        row[0] != "quotes-only.csv") {
      // The others take their symbol from the file's name, or their stream from a second reading.
      const test::Outcome piped = shell.run(fmt::format("cat {} | durcast thin -{}", path, stream));
      // An archive's files and several venues' records are put in order only in a file.
      const bool needs_file = row[0] == "trades.tar.gz" || row[0] == "two-venues-by-ts_recv.dbn";
      CHECK(piped.status == (needs_file ? 1 : outcome.status));
      CHECK((needs_file || piped.out == outcome.out));
    }
    if (outcome.status != 0) continue;
    const std::string pin = shell.json("durcast inspect --json " + path)["inputs"][0]["options"];
    CAPTURE(pin);
    if (!pin.empty()) CHECK(shell.output(fmt::format("{} {}", thin, pin)) == outcome.out);
  }
  CHECK(cases == 96);
}

TEST_CASE("files of quotes get a price stream, and say which") {
  test::Shell shell;
  for (const char* name : {"quotes-only.csv", "mt5-python-fx.csv"}) {
    for (const char* command : {"thin", "run"}) {
      const test::Outcome outcome =
          shell.run(fmt::format("durcast {} {}", command, test::sample("cases/") + name));
      CHECK_THAT(outcome.err, has_text("the stream is price:0.0001"));
      CHECK_THAT(outcome.out, has_text(",price:0.0001,"));
    }
  }
  shell.write("two.csv",
              "time,symbol,bid,ask\n1700000000,A,100,101\n1700000000,B,1,1.01\n"
              "1700000002,A,101,102\n1700000003,B,1.1,1.11\n");
  CHECK_THAT(shell.output("durcast thin two.csv"), has_text("B,price:100bp,3"));
  // A trade may come after the rows that are looked at first.
  shell.output(
      "(echo time,price,bid,ask; seq -f '1700%06g,,1,2' 1500; seq -f '1701%06g,1,1,2' 2) > "
      "late.csv");
  CHECK_THAT(shell.output("durcast thin late.csv"), has_text(",trade,1"));
}

TEST_CASE("inspect gives the reason for each column, and its warnings") {
  test::Shell shell;
  CHECK_THAT(shell.output("durcast inspect " + test::sample("cases/epoch-price-amount.csv")),
             has_text("price: its numbers stay close together") &&
                 has_text("To pin it   --columns time=1,price=2,volume=3"));
  CHECK_THAT(shell.output("durcast inspect " + test::sample("cases/bars-close-only.csv")),
             has_text("Warning") && has_text("every 60 s"));
}
