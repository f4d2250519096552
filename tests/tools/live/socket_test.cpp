#include <fstream>
#include <thread>

#include "support/blocks.hpp"
#include "support/live.hpp"

using test::as_jsonl;
using test::Counts;
using test::gets;
using test::Process;
using test::records;
using test::trades_at;
using test::trades_header;

TEST_CASE("a file, TCP in ragged pieces and the journal give the same bytes") {
  test::Market market;
  const test::Listener server;
  const auto over_tcp = [&](const std::string& file, const std::string& options) {
    Process run(market, "durcast run --once " + server.address() + market.streams + options);
    server.accept().send_ragged(market.read(file));
    CHECK(run.ends() == Counts{18'006, 18'006, 0, 0});
  };
  over_tcp("t.csv", "-o text.out --record t.journal");
  CHECK(market.same("text.out"));
  over_tcp("t.journal", "-o binary.out");
  CHECK(market.same("binary.out"));
  market.output(std::string("durcast run t.journal") + market.streams + "-o journal.out");
  CHECK(market.same("journal.out"));
  for (const std::string command : {"durcast fit", "durcast backtest"}) {
    const std::string line = command + " --model acd/weibull --symbol A --json ";
    CHECK(market.output(line + "t.journal") == market.output(line + "t.csv"));
  }
}

TEST_CASE("serve plays a file over each transport to the same forecasts") {
  test::Market market(400);
  const std::string run = std::string("durcast run --once -o live.out") + market.streams;
  SECTION("tcp") {
    const std::string form = GENERATE(as<std::string>{}, "", "--text");
    Process serve(market, "durcast serve t.csv --once --speed 0 --on tcp://127.0.0.1:0 " + form);
    Process(market, run + "tcp://127.0.0.1:" + std::to_string(serve.port_after("tcp://"))).ends();
    CHECK(serve.wait() == 0);
  }
  SECTION("udp") {
    const std::string port = std::to_string(test::free_port());
    const std::string address =
        GENERATE_COPY(as<std::string>{}, "127.0.0.1:PORT", "239.77.7.7:PORT?interface=127.0.0.1");
    const std::string quoted =
        "'udp://" + std::string(address).replace(address.find("PORT"), 4, port) + "'";
    Process receiver(market, run + quoted);
    receiver.await("listening");
    market.output("durcast serve t.csv --speed 1000 --on " + quoted);
    receiver.ends();
  }
  SECTION("an exchange's protocol") {
    const std::string scheme = GENERATE(as<std::string>{}, "binance", "coinbase");
    market.output(std::string("durcast run t.csv --symbol A -o file.out") + market.streams);
    Process serve(market, "durcast serve t.csv --speed 1000 --on " + scheme + "://127.0.0.1:0");
    Process(market, run + scheme +
                        "://a?endpoint=ws://127.0.0.1:" + std::to_string(serve.port_after("ws://")))
        .ends();
    serve.signal(SIGINT);
    CHECK(serve.wait() == 0);
  }
  CHECK(market.same("live.out"));
}

TEST_CASE("a disconnect in mid-message loses only that message, and ends the spell unscored") {
  test::Shell shell;
  const test::Listener server;
  Process run(shell, "durcast run " + server.address() + as_jsonl);
  // Read as it stands, the cut row would be a good trade at a price of 1.
  server.accept().send(std::string(trades_header) + trades_at({0, 1, 2}) + "1700000003,A,1");
  test::Peer again = server.accept();
  again.send(std::string(trades_header) + trades_at({50}) +
             "soon,A,10\n1700000051,\"A,10\n4000000000,A,10\n" + std::string(200'000, 'x') + '\n' +
             trades_at({52}));
  REQUIRE(gets(shell, "f.jsonl", "forecast", 3));
  CHECK(records(shell, "f.jsonl", "forecast")[2]["duration"] == 2);
  REQUIRE(gets(shell, "f.jsonl", "gap", 1));
  CHECK(records(shell, "f.jsonl", "gap")[0]["cause"] == "disconnect");
  CHECK(run.stop(SIGINT) == Counts{10, 5, 5, 0});
  CHECK_THAT(run.log(), has_text("line 3: time 'soon'") && has_text("longer than 65536 bytes"));
}

TEST_CASE("trades that a server sends again, on one connection or the next, count once") {
  test::Shell shell;
  const test::Listener server;
  Process run(shell, "durcast run --columns id=number " + server.address() + as_jsonl);
  const std::string header = "time,number,price\n";
  server.accept().send(header + "1700000000,1,10\n1700000001,2,10\n1700000001,2,10\n");
  test::Peer again = server.accept();
  again.send(header + "1700000001,2,10\n1700000002,3,10\n1700000004,4,10\n");
  REQUIRE(gets(shell, "f.jsonl", "forecast", 2));
  CHECK(run.stop(SIGINT) == Counts{6, 4, 2, 0});
  CHECK_THAT(run.log(), has_text("Skipped 2: repeated"));
}

TEST_CASE("a silent server is given up, and a quiet one that sends blank lines is not") {
  test::Shell shell;
  const test::Listener server;
  Process run(shell, "durcast run --silence-timeout 1s --waiting-every 300ms " + server.address() +
                         as_jsonl);
  test::Peer first = server.accept();
  first.send(std::string(trades_header) + trades_at({0, 1}));
  for (int beat = 0; beat < 30; ++beat) {
    std::this_thread::sleep_for(std::chrono::milliseconds{50});
    first.send("\n");
  }
  CHECK(records(shell, "f.jsonl", "gap").empty());
  const test::Peer second = server.accept();
  CHECK(gets(shell, "f.jsonl", "gap", 1));
  CHECK(records(shell, "f.jsonl", "waiting").size() >= 3);
  CHECK(run.stop() == Counts{2, 2, 0, 0});
  CHECK_THAT(run.log(), has_text("silent for 1 s"));
}

TEST_CASE("datagrams that are lost, repeated, reordered or damaged are each counted") {
  test::Shell shell;
  const int port = test::free_port();
  Process run(shell, "durcast run --once udp://127.0.0.1:" + std::to_string(port) + as_jsonl);
  run.await("listening");
  std::string damaged = test::block_of(40, 10);
  damaged[60] ^= 1;
  // Stopped, it finds them all waiting, however slowly they are sent.
  run.signal(SIGSTOP);
  for (const std::string& datagram :
       {test::block_of(10, 10), test::block_of(0, 10), test::block_of(10, 10),
        test::block_of(30, 10), test::block_of(20, 10), damaged, test::block_of(50, 10),
        test::block_of(65, 0, true)}) {
    test::send_datagram(port, datagram);
  }
  run.signal(SIGCONT);
  CHECK(run.ends() == Counts{61, 50, 11, 0});
  CHECK_THAT(run.log(), has_text("Another 15 were lost"));
  const auto forecasts = records(shell, "f.jsonl", "forecast");
  CHECK(forecasts.size() == 39 + 9);
  for (const auto& forecast : forecasts) CHECK(forecast["duration"] == 1);
  REQUIRE(gets(shell, "f.jsonl", "gap", 2));
  CHECK(records(shell, "f.jsonl", "gap")[0]["cause"] == "lost_sequence");
}

TEST_CASE("several inputs are read at once, standard input as it arrives") {
  test::Shell shell;
  const test::Listener server;
  shell.output("mkfifo pipe");
  Process run(shell, "durcast run --once - " + server.address() + as_jsonl + "<pipe");
  std::ofstream pipe(shell.path("pipe"));
  pipe << "time,symbol,price\n1700000000,B,5\n1700000004,B,5" << '\n' << std::flush;
  CHECK(gets(shell, "f.jsonl", "forecast", 1));
  server.accept().send(std::string(trades_header) + trades_at({0, 1}));
  CHECK(gets(shell, "f.jsonl", "forecast", 2));
  pipe.close();
  CHECK(run.ends() == Counts{4, 4, 0, 0});
}

TEST_CASE("symbols past the limit are skipped, and the run says so") {
  test::Shell shell;
  const test::Listener server;
  Process run(shell, "durcast run --max-symbols 1 " + server.address() + as_jsonl);
  test::Peer feed = server.accept();
  feed.send(std::string(trades_header) + trades_at({0, 1}) + "1700000002,B,1\n");
  run.await("more than 1 symbols");
  CHECK(run.stop() == Counts{3, 2, 1, 0});
}

TEST_CASE("bad live options are refused with the cause") {
  test::Shell shell;
  shell.fails("durcast run tcp://127.0.0.1", 2, "needs a host and a port");
  shell.fails("durcast run ftp://127.0.0.1:1", 2, "the live inputs are");
  shell.fails("durcast run 'udp://127.0.0.1:1?iface=x'", 2, "interface=");
  shell.fails("durcast thin tcp://127.0.0.1:1", 2, "only 'durcast run' reads");
  shell.fails("durcast run tcp://127.0.0.1:1 --share 1/2", 2, "nats://");
  shell.fails("durcast run nats://127.0.0.1:1 --share 3/2", 2, "K/N");
  shell.fails("durcast run tcp://127.0.0.1:1 --http x", 2, "--http takes a port");
  const std::string nowhere = "?endpoint=ws://127.0.0.1:1";
  shell.fails("durcast run binance://a" + nowhere + " binance-futures://a" + nowhere, 2,
              "?suffix=");
  const test::Listener server;
  shell.fails("durcast run tcp://127.0.0.1:1 --http " + std::to_string(server.port()), 1,
              "cannot listen");
  Process run(shell, "durcast run " + server.address());
  server.accept().send("hello,world\n");
  CHECK(run.wait() == 1);
  CHECK_THAT(run.log(), has_text("'hello,world'"));
}

TEST_CASE("datagrams that the kernel drops are a gap, a count, ill health and status 1") {
  const bool more_follow = GENERATE(false, true);
  test::Shell shell;
  const int port = test::free_port();
  Process run(shell, fmt::format("durcast run --http 0 udp://127.0.0.1:{}{}", port, as_jsonl));
  run.await("listening");
  test::send_datagram(port, std::string(trades_header) + trades_at({0, 1}));
  REQUIRE(gets(shell, "f.jsonl", "forecast", 1));
  // Each has one row, and together they are more than the largest buffer that the run asks for.
  constexpr int end_of_flood = 700;
  run.signal(SIGSTOP);
  for (int second = 2; second < end_of_flood; ++second)
    test::send_datagram(port, trades_at({second}) + std::string(60'000, ' '));
  run.signal(SIGCONT);
  CHECK(test::health_becomes(run, "the kernel drops datagrams"));
  REQUIRE(gets(shell, "f.jsonl", "gap", 1));
  CHECK(records(shell, "f.jsonl", "gap")[0]["cause"] == "overflow");
  if (more_follow) {
    const std::size_t before = test::durations(shell).size();
    test::send_datagram(port, trades_at({end_of_flood, end_of_flood + 1}));
    CHECK(gets(shell, "f.jsonl", "forecast", before + 1));
  }
  run.signal(SIGTERM);
  const Counts counts = run.ends(1);
  CHECK(counts.received == end_of_flood + (more_follow ? 2U : 0U));
  CHECK(counts.dropped > 0);
  CHECK(counts.skipped == 0);
  for (const double duration : test::durations(shell)) CHECK(duration == 1);
}

TEST_CASE("a listener's sender that pauses keeps its connection") {
  const std::string once = GENERATE(as<std::string>{}, "", "--once");
  test::Shell shell;
  Process run(shell,
              "durcast run --silence-timeout 300ms tcp-listen://127.0.0.1:0 " + once + as_jsonl);
  test::Peer sender = test::Peer::connect_to(run.port_after("listening on "));
  sender.send(std::string(trades_header) + trades_at({0, 1}) + "17000000");
  run.await("silent for 0.3 s");
  sender.send("50,A,10\n" + trades_at({52}));
  REQUIRE(gets(shell, "f.jsonl", "forecast", 2));
  CHECK(test::durations(shell) == std::vector<double>{1, 2});
  REQUIRE(gets(shell, "f.jsonl", "gap", 2));
  sender.close();
  CHECK((once.empty() ? run.stop() : run.ends()) == Counts{4, 4, 0, 0});
}

TEST_CASE("a password in an address is in no message, and leaves the list of processes") {
  test::Shell shell;
  // It is long enough for a message to cut the address short, before its '@'.
  const std::string secret = "sesame/" + std::string(90, 'x') + "sesame";
  const std::string address = "nats://u:" + secret + "@127.0.0.1:1";
  shell.write("t.csv", std::string(trades_header) + trades_at({0, 1}));
  for (const std::string line :
       {"@", "run t.csv --publsh=@", "run t.csv --share @", "run t.csv --models @", "fit @",
        "run t.csv -o@", "run @ @", "run t.csv --http @", "simulate @", "run '@?x=1'"}) {
    std::string command = "durcast ";
    for (const char c : line) command += c == '@' ? address : std::string(1, c);
    const test::Outcome outcome = shell.run(command);
    INFO(line);
    CHECK(outcome.status != 0);
    CHECK_THAT(outcome.out + outcome.err, !has_text("sesame"));
  }
  CHECK_THAT(shell.run("durcast run t.csv --publish u:sesame@127.0.0.1:1").err,
             has_text("is not an address") && !has_text("sesame"));

  const Process run(shell, fmt::format("bash -c 'echo $$ >pid; exec durcast run {0} --publish={0} "
                                       "binance://a?endpoint=ws://u:sesame@127.0.0.1:1'",
                                       address));
  run.await("trying again");
  CHECK_THAT(shell.output("tr '\\0' ' ' </proc/$(cat pid)/cmdline") + run.log(),
             has_text("--publish=nats://127.0.0.1:1") && !has_text("sesame"));
}
