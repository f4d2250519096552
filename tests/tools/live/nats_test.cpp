#include <set>
#include <thread>

#include "support/live.hpp"

using test::Process;

namespace {

using Lines = std::vector<std::string>;

bool is_silence(const std::string& line) {
  return line.find(R"("cause":"silence")") != std::string::npos;
}

/// Each symbol's lines in their order, so that how symbols interleave does not matter. A silence is
/// judged by the other symbols, which differ from worker to worker.
std::map<std::string, Lines> by_symbol(const Lines& lines) {
  std::map<std::string, Lines> groups;
  for (const std::string& line : lines) {
    if (!is_silence(line)) groups[nlohmann::json::parse(line)["symbol"]].push_back(line);
  }
  return groups;
}

struct Cluster : test::Market {
  Cluster() {
    output(std::string("durcast run t.csv --output-format jsonl -o file.out") + streams);
    start_server();
  }

  void start_server() {
    server = std::make_unique<Process>(
        *this, "nats-server -a 127.0.0.1 -js -sd store -p " + std::to_string(port) + ' ' + options);
    server->await("Server is ready");
  }
  [[nodiscard]] std::string worker(const std::string& share, const std::string& more) const {
    return "durcast run " + address + streams + "--once --output-format jsonl --share " + share +
           "/2 -o " + share + ".out " + more;
  }
  [[nodiscard]] bool is_the_files(const Lines& lines) const {
    return by_symbol(lines) == by_symbol(test::lines_of(read("file.out")));
  }
  [[nodiscard]] bool workers_agree_with_the_file() const {
    return !read("1.out").empty() && !read("2.out").empty() &&
           is_the_files(test::lines_of(read("1.out") + read("2.out")));
  }

  /// A client that speaks the protocol by hand.
  [[nodiscard]] test::Peer subscribe(const std::string& subject) const {
    test::Peer client = test::Peer::connect_to(port);
    client.send("CONNECT {\"verbose\":false}\r\nSUB " + subject + " 1\r\nPING\r\n");
    client.receive_through("PONG\r\n");
    return client;
  }
  static std::pair<std::string, std::string> next_message(test::Peer& client) {
    std::string head;
    while (!(head = client.receive_through("\r\n")).starts_with("MSG ")) client.send("PONG\r\n");
    const std::string body = client.receive(std::stoul(head.substr(head.rfind(' '))));
    client.receive(2);
    return {head.substr(4, head.find(' ', 4) - 4), body};
  }

  /// Asks JetStream's API, as in STREAM.INFO.TICKS.
  [[nodiscard]] nlohmann::json ask(const std::string& request, const std::string& body = "") const {
    test::Peer client = subscribe("answer");
    client.send(fmt::format("PUB $JS.API.{} answer {}\r\n{}\r\n", request, body.size(), body));
    return nlohmann::json::parse(next_message(client).second);
  }
  void configure(const std::string& request, const std::string& configuration) const {
    REQUIRE_FALSE(ask("STREAM." + request, configuration).contains("error"));
  }
  /// An edit between two restarts moves the time at which the server says that the stream was made.
  void edit_between_restarts() {
    restart_after();
    nlohmann::json configuration = ask("STREAM.INFO.TICKS")["config"];
    configuration["description"] = "edited";
    configure("UPDATE.TICKS", configuration.dump());
    restart_after();
  }
  void store_ticks(const std::string& part) {
    output("durcast serve t.csv --jetstream --speed 0 --on " + address + ' ' + part);
  }
  /// Stops the server in good order, runs a line, and starts the server again.
  void restart_after(const std::string& line = "true") {
    server->signal(SIGINT);
    server->wait();
    output(line);
    start_server();
  }
  /// How many events the ticks have in this part.
  std::uint64_t events_in(const std::string& part) {
    std::string summary = run("durcast run t.csv --output-format none " + part).err;
    std::erase(summary, ',');
    return std::stoull(summary.substr(summary.find("used ") + 5));
  }

  void restart_with(const std::string& configuration) {
    write("nats.conf", configuration);
    options = "-c nats.conf";
    server->kill();
    start_server();
  }

  std::string options;
  int port = test::free_port();
  std::string address = "nats://127.0.0.1:" + std::to_string(port);
  std::unique_ptr<Process> server;
};

}  // namespace

TEST_CASE("two NATS workers share the symbols, and publish the file's forecasts") {
  Cluster cluster;
  test::Peer listener = cluster.subscribe("forecasts.*");
  Process first(cluster, cluster.worker("1", "--publish " + cluster.address));
  Process second(cluster, cluster.worker("2", "--publish " + cluster.address));
  first.await("connected");
  second.await("connected");
  Process serve(cluster, "durcast serve t.csv --speed 0 --on " + cluster.address);
  Lines published;
  std::set<std::string> subjects;
  for (auto left = std::ranges::count(test::lines_of(cluster.read("file.out")), false, is_silence);
       left > 0;) {
    const auto [subject, body] = Cluster::next_message(listener);
    if (is_silence(body)) continue;
    subjects.insert(subject);
    published.push_back(body);
    --left;
  }
  CHECK(serve.wait() == 0);
  CHECK(first.ends().processed + second.ends().processed == 18'006);
  CHECK(cluster.workers_agree_with_the_file());
  CHECK(cluster.is_the_files(published));
  CHECK(subjects ==
        std::set<std::string>{"forecasts.A", "forecasts.b%2Ec%20%3E%2A", "forecasts.%C3%89"});
}

TEST_CASE("with JetStream, killed workers and a restarted server lose and repeat nothing") {
  Cluster cluster;
  const auto worker = [&](const std::string& share) {
    return cluster.worker(share, "--jetstream --checkpoint-every 200ms --state s" + share +
                                     " --publish " + cluster.address);
  };
  Process serve(cluster, "durcast serve t.csv --jetstream --speed 1000 --on " + cluster.address);
  Process steady(cluster, worker("1"));
  for (const int milliseconds : {350, 120, 500}) {
    const Process killed(cluster, worker("2"));
    std::this_thread::sleep_for(std::chrono::milliseconds{milliseconds});
  }
  Process resumed(cluster, worker("2"));
  resumed.await("connected");
  steady.await("connected");
  cluster.restart_after();

  CHECK(serve.wait() == 0);
  CHECK(steady.ends().dropped == 0);
  CHECK(resumed.ends().dropped == 0);
  CHECK_THAT(steady.log(), has_text("trying again"));
  CHECK(cluster.workers_agree_with_the_file());
  CHECK(cluster.ask("STREAM.INFO.FORECASTS")["state"]["messages"] ==
        std::stoi(cluster.output("sort -u 1.out 2.out | wc -l")));
}

TEST_CASE("without JetStream, a restart of the server is a gap") {
  Cluster cluster;
  Process run(cluster, "durcast run --http 0 --output-format jsonl -o f.jsonl " + cluster.address);
  run.await("connected");
  const auto play = [&](const std::string& part) {
    cluster.output("durcast serve t.csv --speed 0 --on " + cluster.address + part);
  };
  const auto health = [&] { return test::http(run.http_port(), "/healthz").status; };
  play(" --to 2024-01-01T00:10");
  REQUIRE(test::eventually([&] { return cluster.read("f.jsonl").size() > 1000; }));
  cluster.server->kill();
  CHECK(test::gets(cluster, "f.jsonl", "gap", 3));
  CHECK(health() == 503);
  cluster.start_server();
  REQUIRE(test::health_becomes(run, "no trade or quote since it connected"));
  const std::size_t before = cluster.read("f.jsonl").size();
  play(" --from 2024-01-01T00:20");
  CHECK(test::eventually([&] { return cluster.read("f.jsonl").size() > before; }));
  CHECK(test::health_becomes(run, "ok"));
  CHECK(run.stop().skipped == 0);
}

TEST_CASE(
    "when the number of workers changes, each symbol's state moves, and no record comes twice") {
  const auto [before, after, killed] =
      GENERATE(table<int, int, bool>({{2, 3, false}, {2, 3, true}, {3, 1, false}, {1, 2, true}}));
  Cluster cluster;
  cluster.output(
      "durcast simulate $(seq -f '--symbol S%g' 12) --mean 1s --resolution 1us -n 300 -o t.csv && "
      "durcast run t.csv -o file.out" +
      std::string(cluster.streams));
  const auto sorted = [&](const std::string& files) {
    return cluster.output("cat " + files + " | grep -v ^time | LC_ALL=C sort");
  };
  const auto start_workers = [&](int count) {
    std::vector<std::unique_ptr<Process>> workers;
    for (int share = 1; share <= count; ++share) {
      workers.push_back(std::make_unique<Process>(
          cluster,
          fmt::format("durcast run {0} {1} --jetstream --share {2}/{3} --state s{2} -o w{2}.csv",
                      cluster.address, cluster.streams, share, count)));
    }
    for (const auto& worker : workers) worker->await("connected");
    return workers;
  };
  auto workers = start_workers(before);
  Process serve(cluster, "durcast serve t.csv --jetstream --speed 100 --on " + cluster.address);
  REQUIRE(test::eventually([&] { return cluster.read("w1.csv").size() > 20'000; }));
  for (const auto& worker : workers) killed ? worker->kill() : void(worker->stop());
  workers = start_workers(after);
  CHECK(serve.wait() == 0);
  const std::string expected = sorted("file.out");
  test::eventually([&] { return sorted("w?.csv").size() >= expected.size(); });
  for (const auto& worker : workers) worker->stop();
  CHECK((sorted("w?.csv") == expected));
}

TEST_CASE("a dead server of --publish stops no file, and what it lost is counted") {
  Cluster cluster;
  const test::Listener feed;
  Process run(cluster, "durcast run --once --http 0 --record j -o live.out --output-format jsonl " +
                           feed.address() + cluster.streams + "--publish " + cluster.address);
  test::Peer link = feed.accept();
  cluster.server->kill();
  link.send(cluster.read("t.csv"));
  CHECK(test::health_becomes(run, "its server is away"));
  link.close();
  CHECK(run.ends(1) == test::Counts{18'006, 18'006, 0, 0});
  CHECK(cluster.same("live.out"));
  std::string lost = run.await(cluster.address + " lost ");
  std::erase(lost, ',');
  CHECK(std::stoul(lost) == test::lines_of(cluster.read("file.out")).size());
}

TEST_CASE("a NATS publisher that dies is a fault, though the server is well") {
  Cluster cluster;
  const Process run(cluster, "durcast run --http 0 -o f.csv " + cluster.address);
  run.await("connected");
  cluster.output(
      "durcast simulate --mean 20ms --resolution 1us -n 200 -o fast.csv && durcast serve fast.csv "
      "--speed 0 --on " +
      cluster.address);
  CHECK(test::health_becomes(run, "the whole feed is silent"));
}

TEST_CASE(
    "NATS credentials come from the address, a file or the environment, and refusals are errors") {
  Cluster cluster;
  cluster.restart_with(R"(authorization { users = [{user: u, password: "a/b?c+d"},
    {user: barred, password: p, permissions: {publish: {deny: ">"}, subscribe: {deny: "ticks.>"}}}]})");
  const std::string at = "127.0.0.1:" + std::to_string(cluster.port);
  const std::string publish =
      "durcast run t.csv --output-format none --to 2024-01-01T00:01 --publish ";
  cluster.output(publish + "'nats://u:a/b?c+d@" + at + "'");
  cluster.output(publish + "nats://u:a%2Fb%3Fc+d@" + at);
  cluster.output("echo 'u:a/b?c+d' > secret && " + publish + cluster.address +
                 " --credentials secret");
  cluster.output("NATS_USER=u NATS_PASSWORD='a/b?c+d' " + publish + cluster.address);
  const test::Outcome wrong = cluster.run("durcast run nats://u:open/sesame@" + at);
  CHECK(wrong.status == 1);
  CHECK_THAT(wrong.err,
             has_text("Authorization Violation") && !has_text("sesame") && !has_text("open/"));
  cluster.fails(publish + "nats://barred:p@" + at, 1, "Permissions Violation for Publish");
  cluster.fails("durcast run nats://barred:p@" + at, 1, "Permissions Violation for Subscription");
}

TEST_CASE("NATS over TLS trusts --ca-file, for the right host only") {
  Cluster cluster;
  const std::string publish =
      "durcast run t.csv --output-format none --to 2024-01-01T00:01 --publish ";
  cluster.fails(publish + "'" + cluster.address + "?tls=required'", 1, "cannot connect");
  cluster.output(
      "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj "
      "/CN=localhost -addext subjectAltName=DNS:localhost -keyout key.pem -out cert.pem");
  cluster.restart_with("tls { cert_file: cert.pem, key_file: key.pem }");
  const std::string named = "nats://localhost:" + std::to_string(cluster.port);
  cluster.output(publish + named + " --ca-file cert.pem");
  cluster.fails("durcast run " + named, 1, "certificate");
  cluster.fails("durcast run " + cluster.address + " --ca-file cert.pem", 1, "mismatch");
  // The variable makes this certificate the system's authority, which --ca-file must replace.
  const std::string as_system = "SSL_CERT_FILE=cert.pem ";
  cluster.output(as_system + publish + named);
  cluster.output(
      "openssl req -x509 -newkey ed25519 -nodes -subj /CN=other -keyout other.key -out other.pem");
  cluster.fails(as_system + publish + named + " --ca-file other.pem", 1, "certificate");
  cluster.fails(publish + named + " --ca-file t.csv", 2, "not a readable file of PEM");
}

TEST_CASE("core NATS loses nothing of a burst that comes while the output is slow") {
  Cluster cluster;
  cluster.output(
      "durcast simulate $(seq -f '--symbol S%g' 2000) --model constant/exponential -n 25 -o "
      "many.csv");
  Process run(cluster, "durcast run --once -o f.csv " + cluster.address);
  run.await("connected");
  cluster.output("durcast serve many.csv --speed 0 --on " + cluster.address);
  CHECK(run.ends() == test::Counts{104'000, 104'000, 0, 0});
}

TEST_CASE("a stream that is made again is a gap, and one that keeps nothing draws a warning") {
  Cluster cluster;
  Process run(cluster, "durcast run --jetstream --state s " + cluster.address + test::as_jsonl);
  const auto play = [&](const std::string& part) {
    const std::size_t before = test::durations(cluster).size();
    cluster.store_ticks(part);
    return test::eventually([&] { return test::durations(cluster).size() > before; });
  };
  run.await("connected");
  REQUIRE(play(" --to 2024-01-01T00:10"));
  run.signal(SIGSTOP);
  REQUIRE(cluster.ask("STREAM.DELETE.TICKS")["success"] == true);
  cluster.configure("CREATE.TICKS",
                    R"({"name":"TICKS","subjects":["ticks.>"],"retention":"interest"})");
  run.signal(SIGCONT);
  run.await("warning: stream TICKS will not keep");
  REQUIRE(test::eventually([&] { return test::occurrences(run.log(), ": connected") == 2; }));
  CHECK(test::gets(cluster, "f.jsonl", "gap", 3));
  CHECK(play(" --from 2024-01-01T00:20"));
  run.stop();
}

namespace {

constexpr const char* first_part = "--to 2024-01-01T00:05";
constexpr const char* second_part = "--from 2024-01-01T00:05 --to 2024-01-01T00:10";

/// A worker with state, which is started and stopped as a test asks.
struct Worker {
  void start(const std::string& options = "") {
    process = std::make_unique<Process>(cluster, "durcast run --jetstream --state s --http 0 " +
                                                     cluster.address + test::as_jsonl + options);
  }
  [[nodiscard]] Process& running() const { return *process; }
  /// Waits until this run has had so many events, stops it, and checks that none came twice.
  void stop_after(std::uint64_t events) const {
    await(events);
    CHECK(running().stop() == test::Counts{events, events, 0, 0});
  }
  void await(std::uint64_t events) const {
    running().await(": connected");
    REQUIRE(test::eventually([&] {
      const std::string snapshot = test::http(running().http_port(), "/snapshot.json").body;
      return nlohmann::json::parse(snapshot)["counts"]["processed"] >= events;
    }));
  }

  Cluster& cluster;
  std::unique_ptr<Process> process;
};

}  // namespace

TEST_CASE("when a JetStream store loses its tail, a worker says so and reads the new ticks") {
  // The new messages end before the worker's old place in the stream, or after it.
  const std::string last_part = GENERATE("--from 2024-01-01T00:10 --to 2024-01-01T00:10:20",
                                         "--from 2024-01-01T00:10 --to 2024-01-01T00:30");
  const bool keeps_running = GENERATE(false, true);
  Cluster cluster;
  cluster.store_ticks(first_part);
  const std::uint64_t kept = cluster.ask("STREAM.INFO.TICKS")["state"]["last_seq"];
  cluster.restart_after("cp -a store backup");
  cluster.store_ticks(second_part);
  const std::uint64_t before = cluster.events_in(first_part) + cluster.events_in(second_part);
  Worker worker{cluster};
  worker.start();
  worker.await(before);
  keeps_running ? worker.running().signal(SIGSTOP) : worker.stop_after(before);
  cluster.restart_after("rm -r store && mv backup store");
  cluster.store_ticks(last_part);
  keeps_running ? worker.running().signal(SIGCONT) : worker.start();
  CHECK_THAT(worker.running().await("stream TICKS has lost messages"),
             has_text(fmt::format("goes on at the new message {}.", kept + 1)));
  worker.stop_after((keeps_running ? before : 0) + cluster.events_in(last_part));

  worker.start();
  worker.stop_after(0);
  CHECK_THAT(worker.running().log(), !has_text("has lost"));
}

TEST_CASE("a worker goes on in a stream that was edited between two restarts of the server") {
  const bool shares_change = GENERATE(false, true);
  Cluster cluster;
  cluster.store_ticks(first_part);
  Worker worker{cluster};
  worker.start();
  worker.stop_after(cluster.events_in(first_part));
  cluster.edit_between_restarts();
  cluster.store_ticks(second_part);
  // Its old state is put aside, so the new worker knows only what the bucket hands over.
  if (shares_change) cluster.output("rm -r s f.jsonl");
  worker.start(shares_change ? "--share 1/2" : "");
  worker.stop_after(
      cluster.events_in(second_part + std::string(shares_change ? " --symbol É" : "")));
  CHECK_THAT(worker.running().log(), !has_text("has lost"));
}

TEST_CASE("a stream that cannot be made is an error with the server's own reason") {
  Cluster cluster;
  cluster.configure("CREATE.OTHER", R"({"name":"OTHER","subjects":["ticks.*.*"]})");
  for (const std::string command :
       {"run -o f.csv ", "run --state s -o f.csv ", "serve t.csv --on "}) {
    Process process(cluster, "durcast " + command + cluster.address + " --jetstream");
    CHECK(process.wait() == 1);
    CHECK_THAT(process.log(), has_text("subjects overlap") && !has_text("-js"));
  }
}

TEST_CASE("a NATS server's TLS handshake that stalls is given up, and holds up no signal") {
  test::Shell shell;
  const test::Listener server;
  Process run(shell, "durcast run -o f.csv " + server.address("nats"));
  const auto stall = [&server] {
    test::Peer client = server.accept();
    client.send("INFO {\"tls_required\":true,\"max_payload\":1048576}\r\n");
    client.receive(1);
    return client;
  };
  const test::Peer first = stall();
  run.await("the TLS handshake stalled; trying again");
  const test::Peer second = stall();
  run.signal(SIGTERM);
  CHECK(run.wait() == 0);
}
