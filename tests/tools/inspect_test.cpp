#include <filesystem>

#include "support/program.hpp"

using nlohmann::json;

TEST_CASE("inspect shows what was understood, and suggests a session and thresholds") {
  test::Shell shell;
  shell.output(
      "durcast simulate --symbol A -n 12000 --resolution 10ms --session 09:00-11:30,12:30-15:00 "
      "--tz Asia/Tokyo -o t.csv && "
      "tail -n 1 t.csv >> t.csv && echo oops >> t.csv");
  const json found = shell.json("durcast inspect - --tz Asia/Tokyo --json < t.csv");
  CHECK(found["inputs"][0]["columns"][2] == json{{"name", "price"}, {"role", "price"}});
  CHECK(found["trades"] == std::stoi(shell.output("grep -c ,A, t.csv")));
  CHECK(found["quotes"] == found["trades"]);
  CHECK(found["ties"] == std::stoi(shell.output("cut -d, -f1 t.csv | uniq -d | wc -l")));
  CHECK(found["bad_rows"] == 1);
  CHECK(found["resolution"]["trades"] == 0.01);
  CHECK(found["first"] == "2024-01-01T00:00:00Z");
  CHECK(found["session"] == "09:00-11:30,12:30-15:00");
  const std::string line =
      test::lines_of(shell.output("durcast inspect t.csv --tz Asia/Tokyo")).back();
  CHECK_THAT(shell.output("durcast thin t.csv --skip-bad-rows --tz Asia/Tokyo" + line.substr(9) +
                          " | cut -d, -f3 | sort -u"),
             has_text("price:") && has_text("trade") && has_text("volume:"));
  shell.fails("(head -n 1 t.csv; tail -n 900 t.csv; tail -n +2 t.csv) | durcast inspect -", 1,
              "--sort");
}

TEST_CASE("a pipe is never waited on to settle a date, and a zip on one is read") {
  test::Shell shell;
  shell.write("t.csv", "time\n01/02/2024 9:00:00\n13/02/2024 9:00:00\n");
  shell.write("t.zip", test::zipped({{"t.csv", shell.read("t.csv")}}));
  CHECK(shell.output("cat t.csv | durcast thin -") == shell.output("durcast thin t.csv"));
  // Only a file is looked into beyond its first rows, and inspect shows as much.
  shell.output("(echo time; yes '01/02/2024 9:00:00' | head -n 2000; tail -n 1 t.csv) > late.csv");
  shell.output("durcast thin late.csv && durcast inspect late.csv");
  shell.fails("cat late.csv | durcast thin -", 1, "--time-format");
  shell.fails("cat late.csv | durcast inspect -", 1, "--time-format");
  CHECK(shell.output("cat t.zip | durcast thin -") == shell.output("durcast thin t.csv"));
  shell.fails("durcast thin . -o out.csv", 2, "inside the input folder");
}

TEST_CASE("every real tick file is read with no flags") {
  if (test::lacks_real_data()) return;
  std::size_t files = 0;
  for (const auto& file : std::filesystem::recursive_directory_iterator(test::real_data(""))) {
    if (file.is_directory() || file.path().extension() == ".md") continue;
    // These are Parquet's own test files, which hold no ticks.
    if (file.path().parent_path().filename() == "parquet-testing") continue;
    const json found = test::Shell().json("durcast inspect --json " + file.path().string());
    CAPTURE(file.path());
    CHECK(found.value("bad_rows", 0) == 0);
    // One recording has only old trades and heartbeats.
    CHECK((found.value("trades", 0) + found.value("quotes", 0) + found.value("durations", 0) > 0 ||
           file.path().extension() == ".jsonl"));
    ++files;
  }
  CHECK(files >= 30);
}

TEST_CASE("inspect can use the session that it suggests, where a burst comes before the open") {
  test::Shell shell;
  shell.output(
      "durcast simulate -n 9000 --session 08:00-08:04,09:30-16:00 -o t.csv && durcast inspect "
      "t.csv");
  CHECK(shell.json("durcast inspect t.csv --json")["session"] == "08:00-08:05,09:30-16:00");
}
