#include <filesystem>
#include <random>
#include <set>
#include <thread>

#include "support/process.hpp"

using test::gets;
using test::Process;
using test::records;
using test::trades_at;

namespace {

/// Starts it again after each kill, until it gets to the end. Returns how often it was killed.
int run_through_kills(test::Shell& shell, const std::string& command, unsigned seed) {
  std::minstd_rand random(seed);
  for (int kills = 0;; ++kills) {
    Process run(shell, command);
    if (kills < 12) {
      std::this_thread::sleep_for(std::chrono::milliseconds{random() % 400});
      run.kill();
    }
    if (run.wait() == -SIGKILL) continue;
    INFO(run.log());
    REQUIRE(run.wait() == 0);
    return kills;
  }
}

}  // namespace

TEST_CASE("a replay that is killed at random moments writes the same bytes") {
  const std::string format = GENERATE(as<std::string>{}, "jsonl", "binary --diagnostics $0.notes");
  test::Market market;
  const auto command = [&](const std::string& name) {
    std::string options = "--waiting-every 3s --diagnostics-every 500 --horizon 5s --horizon 1m " +
                          (format == "jsonl" ? "" : "--horizon-output " + name + ".horizons") +
                          " -o " + name + " --output-format " + format;
    if (const auto at = options.find("$0"); at != std::string::npos) options.replace(at, 2, name);
    return std::string("durcast run t.csv") + market.streams + options;
  };
  market.output(command("file.out"));
  CHECK(run_through_kills(market,
                          command("live.out") +
                              " --speed 2000 --state s --checkpoint-every 150ms --record t.journal",
                          static_cast<unsigned>(format.size())) >= 3);
  CHECK(market.same("live.out"));
  CHECK((market.read("live.out.horizons") == market.read("file.out.horizons")));
  CHECK((market.read("live.out.notes") == market.read("file.out.notes")));
  CHECK((market.output("durcast thin t.journal") == market.output("durcast thin t.csv")));

  market.output(command("live.out") + " --state s");
  CHECK(market.same("live.out"));
}

TEST_CASE("a killed reader of binary TCP goes on where it stopped") {
  test::Market market;
  const Process serve(market, "durcast serve t.csv --speed 4000 --on tcp://127.0.0.1:0");
  CHECK(run_through_kills(
            market,
            "durcast run --once --state s --checkpoint-every 150ms -o live.out tcp://127.0.0.1:" +
                std::to_string(serve.port_after("tcp://")) + market.streams,
            3) >= 3);
  CHECK(market.same("live.out"));
}

TEST_CASE("after a kill, a feed without numbers resumes behind a gap, with no record lost") {
  test::Shell shell;
  const test::Listener server;
  const std::string command =
      "durcast run --state s --checkpoint-every 1h --waiting-every 200ms "
      "--output-format jsonl -o f.jsonl " +
      server.address();
  Process first(shell, command);
  test::Peer link = server.accept();
  link.send(std::string(test::trades_header) + trades_at({0, 1, 2}));
  REQUIRE(test::eventually([&] { return records(shell, "f.jsonl", "waiting").size() >= 10; }));
  shell.fails(command, 1, "another durcast is using");
  first.kill();
  const std::string before = shell.read("f.jsonl");

  Process second(shell, command);
  test::Peer again = server.accept();
  CHECK(shell.read("f.jsonl").starts_with(before));
  again.send(std::string(test::trades_header) + trades_at({90, 93}));
  REQUIRE(gets(shell, "f.jsonl", "forecast", 3));
  CHECK(records(shell, "f.jsonl", "forecast")[2]["duration"] == 3);
  CHECK(gets(shell, "f.jsonl", "gap", 1));
  CHECK(second.stop().processed == 2);
}

TEST_CASE("a restart with other options leaves the earlier records as they were") {
  test::Market market;
  const std::string command = "durcast run t.csv --state s --checkpoint-every 1h -o live.out";
  Process first(market, command + " --speed 200");
  REQUIRE(test::eventually([&] { return market.read("live.out").size() > 10'000; }));
  first.kill();
  const std::string before = market.read("live.out");
  market.output(command + " --symbol A --seed 2 --window 50");
  CHECK(market.read("live.out").starts_with(before));
  CHECK(market.output("grep -c ,A, live.out") == "3000\n");
}

TEST_CASE("a full disk ends the run with its counts, and a restart loses nothing") {
  test::Market market;
  const Process serve(market, "durcast serve t.csv --speed 0 --on tcp://127.0.0.1:0");
  const std::string command =
      "durcast run --once tcp://127.0.0.1:" + std::to_string(serve.port_after("tcp://")) +
      market.streams;
  for (const std::string output : {"-o /dev/full", "--output-format none --record /dev/full"}) {
    Process run(market, command + output);
    CHECK(run.wait() == 1);
    CHECK_THAT(run.log(), has_text("cannot write to /dev/full: No space left"));
  }
  Process limited(market, "prlimit --fsize=500000 " + command + "--state s -o live.out");
  CHECK(limited.ends(1).processed > 1000);
  CHECK_THAT(limited.log(), has_text("cannot write to"));
  Process(market, command + "--state s -o live.out").ends();
  CHECK(market.same("live.out"));
}

TEST_CASE("SIGHUP reloads the models, keeps the state of those unchanged, and refuses a bad file") {
  test::Market market(600);
  market.output(
      "durcast fit t.csv --symbol A --model log1/weibull -o m.json && "
      "durcast fit t.csv --symbol A --model acd/gamma --model log1/weibull -o both.json && "
      "durcast run t.csv --models m.json -o file.out");
  const std::string ticks = market.read("t.csv");
  const std::size_t half = ticks.find('\n', ticks.size() / 2) + 1;
  const test::Listener server;
  Process run(market,
              "durcast run --once --models m.json --state s -o live.out " + server.address());
  test::Peer link = server.accept();
  link.send(ticks.substr(0, half));
  REQUIRE(test::eventually([&] { return market.read("live.out").size() > 1000; }));
  market.write("m.json", "{\"format\": 1,");
  run.signal(SIGHUP);
  CHECK_THAT(run.await("the reload is refused"), has_text("m.json"));
  market.output("cp both.json m.json");
  run.signal(SIGHUP);
  run.await("reloaded the models");
  link.send(ticks.substr(half));
  link.close();
  run.ends();
  CHECK((market.output("grep -v acd/gamma live.out") == market.read("file.out")));
  CHECK(std::stoi(market.output("grep -c acd/gamma live.out")) == within(300, 150));
}

TEST_CASE("a journal is added to, and nothing else is overwritten") {
  test::Shell shell;
  const std::string header(test::trades_header);
  shell.write("a.csv", header + trades_at({0, 1, 2}));
  shell.write("b.csv", header + trades_at({10, 14}));
  shell.output("durcast run a.csv --record j && head -c 20 j >> j && durcast run b.csv --record j");
  CHECK(shell.output("durcast thin j | cut -d, -f4") == "duration\n1\n1\n4\n");
  shell.fails("durcast run a.csv --record b.csv", 2, "is not a journal");
  CHECK(shell.read("b.csv") == header + trades_at({10, 14}));

  shell.output("durcast run a.csv --state s -o f.csv && durcast run b.csv --state s -o f.csv");
  CHECK(shell.output("cut -d, -f5 f.csv") == "duration\n1\n1\n8\n4\n");
  shell.fails("durcast run b.csv --state s -o f.csv --output-format jsonl", 2,
              "cannot go on as jsonl");
  shell.fails("seq 999 > f.csv && durcast run b.csv --state s -o f.csv", 1,
              "at the last checkpoint");
  shell.fails("truncate -s 9 f.csv && durcast run b.csv --state s -o f.csv", 1,
              "at the last checkpoint");
}

TEST_CASE("a damaged checkpoint gives way to the one before, and no output is ever emptied") {
  test::Market market;
  const std::string command =
      std::string("durcast run t.csv --state s -o live.out") + market.streams;
  Process first(market, command + "--speed 500 --checkpoint-every 100ms");
  REQUIRE(test::eventually([&] { return market.read("live.out").size() > 300'000; }));
  first.kill();
  CHECK_THAT(market.run("truncate -s -1 s/checkpoint && " + command).err,
             has_text("going on from the one before"));
  CHECK(market.same("live.out"));

  market.fails("truncate -s -1 s/checkpoint* && " + command, 1, "checkpoint is damaged");
  market.output("mv s old && " + command);
  const std::string whole = market.read("file.out");
  CHECK((market.read("live.out") == whole + whole.substr(whole.find('\n') + 1)));
  market.fails("rm -r s && seq 9 > live.out && " + command, 2, "no file is emptied");
  CHECK(market.read("live.out").size() == 18);
}

TEST_CASE("a kill at any moment would leave two checkpoints, in separate files") {
  test::Market market;
  const Process run(market,
                    "durcast run t.csv --state s -o live.out --speed 50 --checkpoint-every 1ms");
  REQUIRE(test::eventually([&] { return !market.read("s/checkpoint").empty(); }));
  const std::filesystem::path folder = market.path() + "/s";
  std::size_t moments_without_two = 0;
  std::set<std::string> checkpoints;
  for (const auto end = std::chrono::steady_clock::now() + std::chrono::seconds{30};
       checkpoints.size() < 10 && std::chrono::steady_clock::now() < end;) {
    std::error_code missing;
    for (const char* name : {"checkpoint", "checkpoint.previous"}) {
      // A file that was replaced while it was looked at has no links left.
      const auto links = std::filesystem::hard_link_count(folder / name, missing);
      moments_without_two += missing || links > 1 ? 1 : 0;
    }
    checkpoints.insert(market.read("s/checkpoint"));
  }
  CHECK(checkpoints.size() == 10);
  CHECK(moments_without_two == 0);
}

TEST_CASE("of a feed that begins as an earlier one did, only what was read is passed over") {
  test::Shell shell;
  const std::string header(test::trades_header);
  shell.write("a.csv", header + trades_at({0, 10, 11, 12, 13}));
  shell.write("b.csv", header + trades_at({0, 100, 102, 104}));
  const std::string run = GENERATE(as<std::string>{}, "cat $f | durcast run -", "durcast run $f");
  shell.output("for f in a.csv b.csv b.csv; do " + run + " --state s -o f.csv; done");
  CHECK(shell.output("cut -d, -f5 f.csv") == "duration\n10\n1\n1\n1\n2\n2\n");
}

TEST_CASE("a reload while events flow changes no forecast of the models that stay") {
  test::Market market;
  market.output(
      "durcast fit t.csv --model log1/weibull -o m.json && durcast run t.csv --models m.json "
      "--waiting-every 2s --output-format jsonl -o file.out");
  Process run(market,
              "durcast run t.csv --models m.json --speed 1000 --state s --checkpoint-every 50ms "
              "--waiting-every 2s --output-format jsonl -o live.out");
  REQUIRE(test::eventually([&] { return market.read("live.out").size() > 1000; }));
  for (int reloads = 0; reloads < 5; ++reloads) {
    run.signal(SIGHUP);
    std::this_thread::sleep_for(std::chrono::milliseconds{300});
  }
  CHECK(run.wait() == 0);
  CHECK_THAT(run.log(), has_text("reloaded the models"));
  CHECK(market.same("live.out"));
}

TEST_CASE("the state of format 1 goes on as the run that made it would have") {
  test::Shell shell;
  const std::string run = "durcast run " + test::sample("journal-format-1") +
                          " --window 20 --models " + test::sample("state-format-1/models.json");
  const auto whole = test::lines_of(shell.output(run));
  const auto rest = test::lines_of(
      shell.output("cp -r " + test::sample("state-format-1") + " s && " + run + " --state s"));
  REQUIRE(rest.size() > 100);
  REQUIRE(rest.size() + 100 < whole.size());
  // The sample may come from a processor that rounds differently.
  for (std::size_t i = 1; i < rest.size(); ++i) {
    std::istringstream one(rest[rest.size() - i]);
    std::istringstream other(whole[whole.size() - i]);
    std::string field;
    std::string expected;
    for (int column = 0; column < 6; ++column) {
      std::getline(one, field, ',');
      std::getline(other, expected, ',');
      if (column < 5) CHECK(field == expected);
    }
    CHECK(std::stod(field) == within(std::stod(expected), 1e-3));
  }
}

TEST_CASE("the state of format 2 goes on with its horizons") {
  test::Shell shell;
  const std::string run = "durcast run " + test::sample("journal-format-1") +
                          " --window 20 --stream price:0.02 --horizon 2s --output-format jsonl";
  const auto whole = test::lines_of(shell.output(run));
  const auto rest = test::lines_of(
      shell.output("cp -r " + test::sample("state-format-2") + " s && " + run + " --state s"));
  REQUIRE(rest.size() > 20);
  REQUIRE(rest.size() + 10 < whole.size());
  // The spells go on with the model that the state has, and so as that release forecast them.
  std::vector<double> as_released = {5.5447173e-5, 5.4718854e-5};
  for (std::size_t i = 1; i <= rest.size(); ++i) {
    const auto one = nlohmann::json::parse(rest[rest.size() - i]);
    const auto other = nlohmann::json::parse(whole[whole.size() - i]);
    CHECK((one["type"] == other["type"] && one["time"] == other["time"]));
    for (const char* field : {"trades", "volume"})
      CHECK(one.value(field, 0.0) == relative(other.value(field, 0.0), 1e-3));
    if (one["type"] == "forecast") {
      REQUIRE(!as_released.empty());
      CHECK(one["volatility"].get<double>() == relative(as_released.back(), 1e-3));
      as_released.pop_back();
    } else {
      // This state had not learnt the ratio that takes the bounce out of a horizon's variance.
      CHECK(one.value("volatility", 0.0) == relative(other.value("volatility", 0.0), 0.1));
    }
  }
  CHECK(as_released.empty());
}
