// An operator's mistakes destroy nothing that was stored.

#include "support/live.hpp"
#include "support/stored.hpp"

using test::Process;
using test::trades_between;

namespace {

/// Has a.csv, b.csv and c.csv, with 300 trades each, one after another.
struct ThreeFiles : test::Shell {
  ThreeFiles() {
    for (int file = 0; file < 3; ++file) {
      write(std::string(1, static_cast<char>('a' + file)) + ".csv",
            std::string(test::trades_header) + trades_between(300 * file, 300 * file + 300));
    }
  }
  int count(const std::string& line) { return std::stoi(output(line + " | wc -l")); }

  void refuses(const std::string& line, int status, const std::string& message) {
    const auto contents = [this] {
      auto all = test::disk_contents(path(), "log-");
      for (const char* name : {"line.sh", "out", "err"}) all.erase(path(name));
      return all;
    };
    const auto before = contents();
    fails(line, status, message);
    INFO(line);
    CHECK((contents() == before));
  }
};

}  // namespace

TEST_CASE("a state that is older than the outputs adds behind a gap, and removes nothing") {
  const std::string rotation = GENERATE(as<std::string>{}, "", " --rotate 100s");
  ThreeFiles files;
  const std::string options = " -o f/f.csv --record j/j" + rotation;
  files.output("mkdir f j && durcast run a.csv --state s" + options + " && cp -r s backup");
  const std::string forecasts = "cat f/* | grep -v ^time";
  SECTION("a backup is restored") {
    files.output("durcast run b.csv --state s" + options + " && rm -r s && cp -r backup s");
    const std::string before = files.output(forecasts);
    SECTION("and the same input is given again") {
      files.output("durcast run b.csv --state s" + options);
      CHECK((files.output(forecasts) == before));
      CHECK(files.count("durcast thin j") == 1 + 599);
    }
    SECTION("and the feed has moved on") {
      files.output("durcast run c.csv --state s" + options);
      CHECK(files.output(forecasts).starts_with(before));
      CHECK(files.count(forecasts + " | grep ,adaptive,") == 899);
      CHECK(files.output(forecasts + " | grep -v ,adaptive,") ==
            "2023-11-14T22:23:20Z,A,,disconnect,,,,,,,,,false\n");
      CHECK(files.count("durcast thin j") == 1 + 599 + 299);
    }
  }
  SECTION("a run without the state comes between") {
    files.output("durcast run b.csv" + options);
    const std::string before = files.output(forecasts);
    files.output("durcast run c.csv --state s" + options);
    CHECK(files.output(forecasts).starts_with(before));
    CHECK(files.count("durcast thin j") == 1 + 3 * 299);
  }
}

TEST_CASE("a restart under --rotate makes the current file a part, and part numbers only rise") {
  const std::string name = GENERATE(as<std::string>{}, "csv", "parquet");
  ThreeFiles files;
  const std::string options = " --rotate 100s --record j/j -o f/f." + name;
  files.output("mkdir f j && durcast run a.csv" + options + " && cp f/f." + name + " first");
  files.output("gzip j/j.0* f/f.0* && durcast run b.csv" + options);
  files.output("cmp first f/f.000003." + name);
  CHECK(files.count("ls f") == 6);
  CHECK(files.count("durcast thin j") == 1 + 2 * 299);
  files.output("rm f/f.0* && durcast run c.csv" + options);
  CHECK(files.output("ls f | cut -d. -f2") == "000006\n000007\n000008\n" + name + '\n');
}

TEST_CASE("a crash between a part's number and its name repeats no record") {
  ThreeFiles files;
  const std::string options = " --state s -o f.csv --rotate 1GB";
  files.output("durcast run a.csv" + options + " && cp -r s backup && durcast run b.csv" + options);
  const std::string whole = files.read("f.csv");
  files.output("rm -r s && mv backup s && echo 1 > .f.csv.last-part && durcast run b.csv" +
               options);
  CHECK((files.read("f.csv") == whole));
}

TEST_CASE("a second process is refused a running service's files") {
  ThreeFiles files;
  const test::Listener server;
  Process first(files, "durcast run -o f.csv " + server.address());
  test::Peer link = server.accept();
  link.send(files.read("a.csv"));
  REQUIRE(test::eventually([&] { return test::lines_of(files.read("f.csv")).size() == 300; }));
  // They wait side by side for the lock.
  files.refuses(
      "for command in 'run --record j --state s' thin fit; do durcast $command b.csv -o ./f.csv & "
      "done; wait -n || wait -n || wait -n",
      1, "./f.csv: another durcast is using it; stop that one first");
  first.stop();
  files.output("durcast run b.csv -o f.csv");
}

TEST_CASE("outputs that would destroy each other or an input are a usage error") {
  ThreeFiles files;
  files.output("mkdir d && ln -s new link && ln a.csv hard && echo token > secret && cp " +
               test::sample("cases/lobster-cross") + "/* d");
  for (const std::string option :
       {"--save-models", "--record", "--diagnostics", "--horizon-output"}) {
    files.refuses("durcast run a.csv --horizon 1m -o new " + option + " ./new", 2,
                  "new is another of the outputs too, and writing would destroy it; name another");
  }
  files.refuses("durcast backtest a.csv -o new --report d/../link", 2, "would destroy it");
  files.refuses("durcast thin a.csv -o hard", 2, "hard is read by this command");
  files.refuses("durcast thin a.csv >> a.csv", 2, "standard output is read by this command");
  files.refuses("durcast run a.csv --credentials secret -o secret", 2, "would destroy it");
  files.refuses("durcast run a.csv --ca-file secret --save-models secret", 2, "would destroy it");
  for (const std::string command : {"thin", "run", "fit"}) {
    files.refuses("durcast " + command + " d/*_message_* -o d/*_orderbook_*", 2,
                  "the other half of the LOBSTER pair");
  }
  files.refuses("durcast run a.csv --state d -o d/checkpoint", 2, "belongs to --state d");
  files.refuses("durcast run d --state d/s", 2, "inside the input folder");
  files.output("durcast run a.csv --state s");
  files.refuses("durcast run b.csv -o s/checkpoint", 2, "belongs to the state in its folder");
}

TEST_CASE("the refusal of one output changes no other, and makes no state") {
  ThreeFiles files;
  files.refuses("durcast run a.csv --record j -o b.csv --state s", 2, "b.csv holds other data");
  files.refuses("durcast run a.csv -o b.csv --record c.csv", 2, "is not a journal");
  files.refuses("durcast run a.csv -o b.csv --diagnostics .", 1, "Is a directory");
  files.refuses("durcast run a.csv -o b.csv --save-models c.csv", 2, "would destroy it");
  files.output(
      "durcast run a.csv --state s --record j -o f.csv --rotate 100s && echo -n half >> j");
  files.refuses("durcast run b.csv --state s --record j -o f.csv --quantiles 0.1", 2,
                "cannot go on as");
}

TEST_CASE("only the events that a run used count as read") {
  test::Market market(200);
  const std::string run = std::string("durcast run t.csv --state s -o live.out") + market.streams;
  SECTION("dates") {
    market.output(run + "--to 2024-01-01T00:01");
    const std::size_t first_day = market.read("live.out").size();
    market.output(run + "--from 2024-01-01T00:01 --to 2024-01-01T00:02");
    CHECK(market.read("live.out").size() > first_day + 1000);
    market.output(run + "&& " + run);
    CHECK(market.same("live.out"));
  }
  SECTION("an excluded date") {
    market.output(run + "--exclude-date 2024-01-01 && " + run + "&& " + run);
    CHECK(market.same("live.out"));
  }
  SECTION("dates before the first are too late, and are counted as skipped") {
    market.output(run + "--from 2024-01-01T00:01");
    const std::string before = market.read("live.out");
    CHECK_THAT(market.run(run).err, has_text("out of order"));
    CHECK((market.read("live.out") == before));
  }
  SECTION("symbols") {
    market.output(run + "--symbol A && " + run + "--symbol É && " + run + "&& " + run);
    CHECK((market.output("sort live.out") == market.output("sort file.out")));
  }
}

TEST_CASE("a missing checkpoint or a hole in the state's files costs no record") {
  const std::string mishap = GENERATE(
      as<std::string>{}, "rm s/checkpoint", "rm s/journal-*",
      "dd if=/dev/zero of=$(ls -S s/journal-* | head -n 1) bs=4096 seek=1 count=1 conv=notrunc",
      "dd if=/dev/zero of=j bs=4096 seek=1 count=1 conv=notrunc && "
      "dd if=/dev/zero of=live.out bs=4096 seek=1 count=1 conv=notrunc");
  test::Market market(400);
  const std::string options = std::string(" --state s --record j -o live.out") + market.streams;
  const std::string ticks = market.read("t.csv");
  market.output("mkfifo pipe");
  {
    const Process killed(market, "durcast run pipe --checkpoint-every 1h" + options);
    std::ofstream pipe(market.path("pipe"));
    pipe << ticks.substr(0, ticks.find('\n', ticks.size() / 2) + 1) << std::flush;
    REQUIRE(test::eventually([&] { return market.read("j").size() > 20'000; }));
    REQUIRE(test::eventually([&] { return market.read("live.out").size() > 20'000; }));
    killed.signal(SIGKILL);
  }
  const test::Outcome restart = market.run(mishap + " && durcast run t.csv" + options);
  INFO(restart.err);
  CHECK(restart.status == 0);
  CHECK_THAT(restart.err, has_text(mishap == "rm s/checkpoint" ? "going on from the one before"
                                   : mishap.ends_with("out bs=4096 seek=1 count=1 conv=notrunc")
                                       ? "moved to s/set-aside"
                                       : "goes on from the events before"));
  CHECK(market.same("live.out"));
  CHECK((market.output("durcast thin j") == market.output("durcast thin t.csv")));
}

TEST_CASE("the file of --save-models keeps the entries that a run does not use") {
  test::Market market(200);
  const std::string streams = " --stream trade --stream volume:900";
  market.output("durcast run t.csv --save-models m.json --output-format none" + streams +
                " && head -n 1 t.csv > empty.csv && cut -d, -f1-3 t.csv > no-sizes.csv");
  const nlohmann::json before = market.json("cat m.json")["streams"];
  REQUIRE(before.size() == 6);
  const auto unchanged_after = [&](const std::string& options) {
    market.output("cp m.json f.json && durcast run --output-format none --save-models f.json " +
                  options);
    const nlohmann::json after = market.json("cat f.json")["streams"];
    REQUIRE(after.size() == before.size());
    int unchanged = 0;
    for (std::size_t i = 0; i < before.size(); ++i) unchanged += after[i] == before[i] ? 1 : 0;
    return unchanged;
  };
  CHECK(unchanged_after("t.csv --models f.json --stream trade") == 3);
  CHECK(unchanged_after("no-sizes.csv --models f.json") == 3);
  CHECK(unchanged_after("t.csv --symbol A --stream volume:900 --seed 2 --to 2024-01-01T00:01") ==
        5);
  CHECK(unchanged_after("empty.csv --models f.json") == 6);
  CHECK(unchanged_after("empty.csv") == 6);

  const auto session_after = [&](const std::string& options) {
    return market.json("durcast run t.csv --output-format none --save-models s.json " + options +
                       " && cat s.json")["session"];
  };
  CHECK(session_after("--session 00:00-12:00") == "00:00-12:00");
  CHECK(session_after("--symbol A") == "00:00-12:00");
  CHECK(session_after("--symbol A --session 00:00-06:00") == "00:00-12:00");
  CHECK(session_after("").get<std::string>().empty());
}

TEST_CASE("a checkpoint keeps the models that a run does not use") {
  test::Market market(200);
  market.output(
      "durcast fit t.csv --model acd/exponential --stream trade --stream volume:900 -o m.json");
  const std::string run = "durcast run t.csv --state s --output-format none --models m.json";
  market.output(run + " --to 2024-01-01T00:01 && " + run + " --stream trade --to 2024-01-01T00:02");
  market.output(run + " --stream trade --save-models saved.json");
  CHECK(market.json("cat saved.json")["streams"].size() == 6);
}

TEST_CASE("an output holds what its name says") {
  ThreeFiles files;
  files.output("durcast simulate --symbol A -n 300 -o t.csv");
  for (const std::string command :
       {"run a.csv", "thin a.csv", "simulate -n 50", "fit t.csv --model acd/exponential"}) {
    files.output(
        fmt::format("durcast {0} -o f && durcast {0} -o f.gz && durcast {0} -o f.zst && gzip -dc "
                    "f.gz | cmp - f",
                    command));
    CHECK(files.read("f.zst").starts_with("\x28\xb5\x2f\xfd"));
    CHECK((test::content_of(files.path("f.zst")) == files.read("f")));
  }
  files.output(
      "durcast run a.csv --models f.gz --horizon 1m --horizon-output h.jsonl -o f.jsonl.gz");
  CHECK(files.json("gzip -dc f.jsonl.gz | sed -n 1p")["type"] == "forecast");
  CHECK(files.json("head -n 1 h.jsonl")["type"] == "horizon");
  CHECK(files.json("durcast thin a.csv -o t.jsonl && head -n 1 t.jsonl")["duration"] == 1);
  files.refuses("durcast thin a.csv -o f.csv.xz", 2, "use .gz or .zst");
}

TEST_CASE("a compressed output of a live feed keeps up, and goes on after a kill") {
  ThreeFiles files;
  const test::Listener server;
  const std::string options = " --state s --checkpoint-every 1h -o f.csv.gz --record j.zst";
  Process first(files, "durcast run " + server.address() + options);
  test::Peer link = server.accept();
  link.send(files.read("a.csv"));
  REQUIRE(test::eventually(
      [&] { return test::records_in({files.path("f.csv.gz")}, "").size() == 299; }));
  first.kill();
  files.output("truncate -s -5 f.csv.gz && durcast run b.csv" + options);
  CHECK(files.count("gzip -dc f.csv.gz") == 1 + 2 * 299);
  CHECK((files.output("durcast run j.zst") == files.output("gzip -dc f.csv.gz")));
}

TEST_CASE("a symbol gets its gap behind a journal's hole even if it comes only after a restart") {
  test::Shell shell;
  const auto run = [&shell](const char* rows, const std::string& options) {
    shell.write("t.csv", std::string("time,symbol,price\n") + rows);
    shell.output("durcast run t.csv --record j " + options);
  };
  run("1700000001,B,1\n", "--rotate 10s");
  run("1700000002,A,1\n", "--rotate 1B");
  run("1700000003,A,1\n", "--rotate 1B");
  run("1700000004,A,1\n", "--rotate 1h --state s -o f.csv");
  run("1700000005,B,1\n1700000006,A,1\n", "--rotate 1h --state s -o f.csv");
  const std::vector<std::string> events = test::events_in({shell.path("j")});
  CHECK(std::vector(events.end() - 4, events.end()) ==
        std::vector<std::string>{"A 4", "B gap", "B 5", "A 6"});
}
