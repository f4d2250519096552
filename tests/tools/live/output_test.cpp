// Each output fails alone, and files can be rotated.

#include <filesystem>
#include <fstream>

#include "support/live.hpp"

using test::Counts;
using test::health_becomes;
using test::Process;
using test::trades_between;
using test::trades_header;

namespace {

/// A live run whose standard output is a pipe that nobody reads yet.
struct StuckReader : test::Shell {
  explicit StuckReader(const std::string& options)
      : made(output("mkfifo pipe")),
        process(*this, "durcast run --http 0 --silence-floor 1h --record j --output-format jsonl " +
                           options + ' ' + server.address() + " >pipe") {}

  [[nodiscard]] bool has_processed(int events) const {
    return test::eventually([&] {
      return nlohmann::json::parse(
                 test::http(process.http_port(), "/snapshot.json").body)["counts"]["processed"] ==
             events;
    });
  }
  [[nodiscard]] std::uint64_t lost() const {
    std::string count = process.await("standard output lost ");
    std::erase(count, ',');
    return std::stoull(count);
  }

  std::string made;
  test::Listener server;
  Process process;
  std::ifstream reader{path("pipe")};
  test::Peer link = server.accept();
};

}  // namespace

TEST_CASE("a stuck reader is a fault, stops no other output, and does not hold up SIGTERM") {
  StuckReader stuck("--diagnostics d");
  stuck.link.send(std::string(trades_header) + trades_between(0, 20));
  CHECK(health_becomes(stuck.process, "standard output: its reader is stuck"));
  stuck.link.send(trades_between(20, 5001));
  REQUIRE(stuck.has_processed(5001));
  stuck.process.signal(SIGTERM);
  CHECK(stuck.process.ends(1) == Counts{5001, 5001, 0, 0});
  CHECK(stuck.output("durcast thin j | wc -l") == "5001\n");
  std::uint64_t taken = 0;
  for (std::string line; std::getline(stuck.reader, line); ++taken) CHECK(line.ends_with('}'));
  CHECK(taken + stuck.lost() == 5000);
}

TEST_CASE("what an output drops is counted and marked, and it recovers by itself") {
  StuckReader stuck("--queue 100 --diagnostics d");
  stuck.link.send(std::string(trades_header));
  int sent = 0;
  for (; sent < 2000; sent += 50) {
    stuck.link.send(trades_between(sent, sent + 50));
    REQUIRE(stuck.has_processed(sent + 50));
  }
  std::string text;
  std::jthread reading([&] { std::getline(stuck.reader, text, '\0'); });
  CHECK(health_becomes(stuck.process, "ok"));
  REQUIRE(test::eventually([&] {
    stuck.link.send(test::trades_at({sent}));
    sent += 1;
    return stuck.has_processed(sent) && stuck.process.log().find("it lost") != std::string::npos;
  }));
  stuck.process.signal(SIGTERM);
  CHECK(stuck.process.ends(1).dropped == 0);
  reading.join();
  CHECK(test::occurrences(text, R"("cause":"overflow")") == 1);
  CHECK(test::occurrences(text, R"("type":"forecast")") + stuck.lost() ==
        static_cast<std::size_t>(sent - 1));
}

TEST_CASE("an output that fails is left out, and the others go on") {
  test::Shell shell;
  const test::Listener server;
  Process run(shell, "durcast run --once --http 0 -o /dev/full --record j " + server.address());
  test::Peer link = server.accept();
  link.send(std::string(trades_header) + trades_between(0, 10));
  CHECK(health_becomes(run, "No space left"));
  link.send(trades_between(10, 20));
  link.close();
  CHECK(run.ends(1).processed == 20);
  CHECK(shell.output("durcast thin j | wc -l") == "20\n");
}

TEST_CASE("a file waits for a slow reader and loses nothing, and SIGTERM still ends it") {
  test::Market market;
  market.output(std::string("durcast run t.csv --queue 1") + market.streams +
                "| (sleep 3; cat) > live.out");
  CHECK(market.same("live.out"));
  market.output("mkfifo pipe");
  Process run(market, "durcast run t.csv --http 0 >pipe");
  const std::ifstream reader(market.path("pipe"));
  REQUIRE(health_becomes(run, ""));
  run.signal(SIGTERM);
  CHECK(run.wait() == 1);
  CHECK_THAT(run.log(), has_text("records were not taken"));
}

TEST_CASE("files stay readable when another program moves or empties them") {
  const bool moved = GENERATE(true, false);
  const std::string format = GENERATE(as<std::string>{}, "csv", "binary");
  test::Shell shell;
  const test::Listener server;
  const std::string command =
      "durcast run --state s --record j -o f --output-format " + format + ' ' + server.address();
  Process run(shell, command);
  test::Peer link = server.accept();
  shell.write("t.csv", std::string(trades_header) + trades_between(0, 40));
  const std::string first = shell.output("durcast run t.csv --output-format " + format);
  link.send(shell.read("t.csv"));
  REQUIRE(test::eventually([&] { return shell.read("f") == first; }));
  const std::string checkpoint = shell.read("s/checkpoint");
  shell.output(moved ? "mv f f.1 && mv j j.1" : "cp f f.1 && cp j j.1 && : > f && : > j");
  if (moved) run.signal(SIGHUP);
  if (moved) REQUIRE(test::eventually([&] { return !shell.read("f").empty(); }));
  link.send(trades_between(40, 50));
  const std::string whole = shell.output("(cat t.csv; echo -n '" + trades_between(40, 50) +
                                         "') | durcast run - --output-format " + format);
  // The header, and in binary the name of the series.
  const std::size_t preamble = format == "csv" ? whole.find('\n') + 1 : 40 + 32;
  const std::string expected = whole.substr(0, preamble) + whole.substr(first.size());
  CHECK(test::eventually([&] { return shell.read("f") == expected; }));
  REQUIRE(test::eventually([&] { return shell.read("s/checkpoint") != checkpoint; }));
  run.kill();
  CHECK(shell.output("durcast thin j.1 j | wc -l") == "50\n");
  Process again(shell, command);
  again.await("restored");
  again.stop();
  CHECK((shell.read("f") == expected));
}

TEST_CASE(
    "rotated files hold every record once, through kills too, and a journal's parts are one "
    "input") {
  const std::string limit = GENERATE(as<std::string>{}, "10m", "200KB");
  test::Market market;
  const std::string command =
      "durcast run t.csv --state s --checkpoint-every 1h -o parts/f.csv --record journals/j "
      "--rotate " +
      limit + market.streams;
  market.output("mkdir parts journals");
  for (const int milliseconds : {450, 250, 600}) {
    const Process killed(market, command + "--speed 1500");
    test::pause(milliseconds);
  }
  market.output(command);
  CHECK(std::stoi(market.output("ls parts | wc -l")) >= 5);
  CHECK(std::stoi(market.output("ls journals | wc -l")) >= 3);
  market.output("(head -n 1 parts/f.csv; tail -q -n +2 parts/f.0*.csv parts/f.csv) > joined.out");
  CHECK(market.same("joined.out"));
  if (limit == "10m")
    CHECK(market.output("tail -n +2 parts/f.000002.csv | cut -c 12-15 | uniq") == "00:1\n");
  market.output(std::string("durcast run journals -o again.out") + market.streams);
  CHECK(market.same("again.out"));
  market.fails("durcast run t.csv --rotate soon -o f", 2, "such as 500MB");
  market.fails("durcast run t.csv --rotate 1h", 2, "needs a file");
}

TEST_CASE("forecasts go out over each kind of socket") {
  test::Market market(100);
  const std::string run = std::string("durcast run t.csv") + market.streams;
  const std::string whole = market.read("file.out");
  SECTION("tcp") {
    const test::Listener server;
    Process sender(market, run + "-o " + server.address());
    CHECK((server.accept().receive(whole.size() + 1) == whole));
    CHECK(sender.wait() == 0);
  }
  SECTION("tcp-listen") {
    Process sender(market, run + "-o tcp-listen://127.0.0.1:0");
    CHECK((test::Peer::connect_to(sender.port_after("listening on ")).receive(whole.size() + 1) ==
           whole));
    CHECK(sender.wait() == 0);
  }
  SECTION("udp") {
    const test::DatagramReceiver receiver;
    market.output(run + "--symbol A --to 2024-01-01T00:01 -o udp://127.0.0.1:" +
                  std::to_string(receiver.port()));
    const std::string expected = market.output(run + "--symbol A --to 2024-01-01T00:01");
    std::string received;
    while (received.size() < expected.size())
      CHECK((received += receiver.receive()).ends_with('\n'));
    CHECK(received == expected);
  }
}

TEST_CASE("a server of -o that goes away gets the header and the rest when it is back") {
  test::Shell shell;
  const test::Listener server;
  const test::Listener sink;
  Process run(shell, "durcast run --once " + server.address() + " -o " + sink.address());
  test::Peer link = server.accept();
  test::Peer first = sink.accept();
  link.send(std::string(trades_header) + test::trades_at({0, 1}));
  first.receive_through("true\n");
  first.close();
  link.send(test::trades_at({3}));
  test::Peer second = sink.accept();
  CHECK(second.receive_through("\n").starts_with("time,symbol"));
  while (second.receive_through("\n").find(",adaptive,2,") == std::string::npos) {
  }
  link.close();
  run.ends();
}

TEST_CASE("a stuck reader of the log stops nothing either") {
  test::Shell shell;
  const test::Listener server;
  shell.output("mkfifo pipe");
  Process run(shell, "bash -c 'exec durcast run --record j " + server.address() + " &>pipe'");
  const std::ifstream reader(shell.path("pipe"));
  for (const int start : {0, 5000}) {
    server.accept().send(std::string(trades_header) + trades_between(start, start + 5000));
    test::pause(300);
  }
  const test::Peer third = server.accept();
  run.signal(SIGTERM);
  CHECK(run.wait() == 1);
  CHECK(shell.output("durcast thin j | wc -l") == "9999\n");
}

TEST_CASE("an output that is away from the start stops no other") {
  const std::string output =
      GENERATE(as<std::string>{}, "-o pipe",
               "-o tcp://127.0.0.1:", "--output-format none --publish nats://127.0.0.1:");
  test::Shell shell;
  const test::Listener server;
  shell.output("mkfifo pipe");
  Process run(shell, "durcast run --once --record j " + server.address() + ' ' + output +
                         (output.ends_with(':') ? std::to_string(test::free_port()) : ""));
  server.accept().send(std::string(trades_header) + trades_between(0, 20));
  CHECK(run.ends(1).processed == 20);
  CHECK(shell.output("durcast thin j | wc -l") == "20\n");
}

TEST_CASE("a deleted file starts again, and a reopening that fails is tried at the next SIGHUP") {
  test::Shell shell;
  const test::Listener server;
  shell.output("mkdir d");
  Process run(shell, "durcast run --http 0 --silence-floor 1h -o d/f " + server.address());
  test::Peer link = server.accept();
  const auto comes_to_have = [&](std::size_t lines) {
    return test::eventually([&] { return test::lines_of(shell.read("d/f")).size() == lines; });
  };
  link.send(std::string(trades_header) + trades_between(0, 5));
  REQUIRE(comes_to_have(5));
  shell.output("rm d/f");
  link.send(trades_between(5, 7));
  CHECK(comes_to_have(3));
  shell.output("mv d e");
  run.signal(SIGHUP);
  CHECK(health_becomes(run, "cannot write to d/f"));
  shell.output("mkdir d");
  run.signal(SIGHUP);
  CHECK(health_becomes(run, "ok"));
  CHECK(comes_to_have(1));
  run.stop();
}
