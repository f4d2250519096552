#include <set>
#include <thread>

#include "support/process.hpp"

using test::Process;

namespace {

using Lines = std::vector<std::string>;

/// Each symbol's lines in their order, so that how symbols interleave does not matter.
std::map<std::string, Lines> by_symbol(const Lines& lines) {
  std::map<std::string, Lines> groups;
  for (const std::string& line : lines)
    groups[nlohmann::json::parse(line)["symbol"]].push_back(line);
  return groups;
}

struct Cluster : test::Market {
  Cluster() {
    output(std::string("durcast run t.csv --output-format jsonl -o file.out") + streams);
    start_server();
  }

  void start_server() {
    server = std::make_unique<Process>(
        *this, "nats-server -a 127.0.0.1 -js -sd store -p " + std::to_string(port));
    server->await("Server is ready");
  }
  [[nodiscard]] std::string worker(const std::string& share, const std::string& options) const {
    return "durcast run " + address + streams + "--once --output-format jsonl --share " + share +
           "/2 -o " + share + ".out " + options;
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
  Lines published(test::lines_of(cluster.read("file.out")).size());
  std::set<std::string> subjects;
  for (std::string& line : published) {
    const auto [subject, body] = Cluster::next_message(listener);
    subjects.insert(subject);
    line = body;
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
  cluster.server->signal(SIGINT);
  cluster.server->wait();
  cluster.start_server();

  CHECK(serve.wait() == 0);
  CHECK(steady.ends().dropped == 0);
  CHECK(resumed.ends().dropped == 0);
  CHECK_THAT(steady.log(), has_text("trying again"));
  CHECK(cluster.workers_agree_with_the_file());
  test::Peer client = cluster.subscribe("answer");
  client.send("PUB $JS.API.STREAM.INFO.FORECASTS answer 0\r\n\r\n");
  CHECK(nlohmann::json::parse(Cluster::next_message(client).second)["state"]["messages"] ==
        test::lines_of(cluster.read("file.out")).size());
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
  REQUIRE(test::eventually([&] { return health() == 200; }));
  const std::size_t before = cluster.read("f.jsonl").size();
  play(" --from 2024-01-01T00:20");
  CHECK(test::eventually([&] { return cluster.read("f.jsonl").size() > before; }));
  CHECK(run.stop().skipped == 0);
}
