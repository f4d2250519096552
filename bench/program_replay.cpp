// The whole program on the big file, with three streams.

#include <future>
#include <utility>

#include <boost/asio/read.hpp>
#include <boost/asio/write.hpp>

#include "live/tcp_dialer.hpp"
#include "program.hpp"

namespace {

namespace asio = boost::asio;
using durcast::detail::Tcp;

std::string run(const std::string& rest) { return "durcast run --models models.json " + rest; }

void against_mawk(benchmark::State& state, const std::string& subject) {
  const bench::ScratchFolder folder;
  const std::size_t rows = folder.make_big_file(state);
  if (rows > 0)
    bench::compare(state, rows, [&] { folder.run(subject); }, [&] { folder.run(bench::mawk); });
}
BENCHMARK_CAPTURE(against_mawk, reading, "durcast thin big.csv --to 1980-01-01")->Iterations(9);
BENCHMARK_CAPTURE(against_mawk, csv_to_disk, run("big.csv -o out.csv; rm out.csv"))->Iterations(5);

/// The cost of two horizons and their file. The big file is the worst case: it has a trade every
/// 24 s, and so nearly as many horizon rows as forecasts.
void horizons(benchmark::State& state, const std::string& real_file, const std::string& options) {
  const bench::ScratchFolder folder;
  const std::string input =
      real_file.empty() ? "big.csv" : bench::real_path(state, real_file.c_str());
  if (input.empty() || (real_file.empty() && folder.make_big_file(state) == 0)) return;
  const std::string replay = fmt::format("durcast run '{}' {}", input, options);
  std::vector<double> own;
  std::vector<double> baseline;
  while (state.KeepRunning()) {
    baseline.push_back(bench::seconds_of([&] { folder.run(replay); }));
    own.push_back(bench::seconds_of(
        [&] { folder.run(replay + " --horizon 60s --horizon 5m --horizon-output /dev/null"); }));
  }
  bench::report_costs(state, 1, own, baseline);
}
BENCHMARK_CAPTURE(horizons, big_file, "", "--session 09:30-16:00")->Iterations(5);
BENCHMARK_CAPTURE(horizons, big_file_fitted, "", "--models models.json --output-format none")
    ->Iterations(9);
BENCHMARK_CAPTURE(horizons, spy, "long/spy-2013.csv.gz", "--session 09:30-16:00")->Iterations(9);

void send_file(Tcp::acceptor& acceptor, const std::string& path) {
  Tcp::socket socket = acceptor.accept();
  std::ifstream file(path, std::ios::binary);
  for (std::vector<char> piece(1 << 16); file.read(piece.data(), std::ssize(piece)).gcount() > 0;) {
    asio::write(socket, asio::buffer(piece, static_cast<std::size_t>(file.gcount())));
  }
}

/// The file's bytes over TCP with nothing dropped, against its replay.
void tcp(benchmark::State& state, const std::string& file) {
  const bench::ScratchFolder folder;
  const std::size_t rows = folder.make_big_file(state);
  if (rows == 0) return;
  folder.run(run("big.csv --output-format none --record big.journal"));
  asio::io_context context;
  Tcp::acceptor acceptor = durcast::detail::listen_on(context, {"127.0.0.1", 0});
  const auto over_tcp = [&] {
    [[maybe_unused]] const auto sending =
        std::async(std::launch::async, send_file, std::ref(acceptor), folder.path(file));
    folder.run(
        run(fmt::format("tcp://127.0.0.1:{} --once --output-format none 2>&1 | grep 'dropped 0'",
                        acceptor.local_endpoint().port())));
  };
  bench::compare(state, rows, over_tcp, [&] { folder.run(run("big.csv --output-format none")); });
}
BENCHMARK_CAPTURE(tcp, text, "big.csv")->Iterations(7);
BENCHMARK_CAPTURE(tcp, binary, "big.journal")->Iterations(7);

/// Asks for both panels ten times a second, which is five times as often as the page does.
std::size_t watch(const Tcp::endpoint& server, const std::atomic<bool>& done) {
  asio::io_context context;
  std::size_t answers = 0;
  for (; !done; std::this_thread::sleep_for(std::chrono::milliseconds{100})) {
    for (const std::string_view panel : {"overview", "symbol?name="}) {
      Tcp::socket socket(context);
      durcast::detail::ErrorCode error;
      if (socket.connect(server, error)) continue;
      asio::write(
          socket,
          asio::buffer(fmt::format("GET /panel/{} HTTP/1.1\r\nHost: localhost\r\n\r\n", panel)),
          error);
      std::string answer;
      asio::read(socket, asio::dynamic_buffer(answer), error);
      answers += answer.starts_with("HTTP/1.1 200") ? 1 : 0;
    }
  }
  return answers;
}

void dashboard(benchmark::State& state) {
  const bench::ScratchFolder folder;
  const std::size_t rows = folder.make_big_file(state);
  if (rows == 0) return;
  asio::io_context context;
  const Tcp::endpoint free = durcast::detail::listen_on(context, {"127.0.0.1", 0}).local_endpoint();
  std::atomic<bool> done = false;
  auto watching = std::async(std::launch::async, watch, free, std::cref(done));
  bench::compare(
      state, rows,
      [&] { folder.run(run(fmt::format("big.csv --output-format none --http {}", free.port()))); },
      [&] { folder.run(run("big.csv --output-format none")); });
  done = true;
  state.counters["answers"] = static_cast<double>(watching.get());
}
BENCHMARK(dashboard)->Iterations(25);

}  // namespace
