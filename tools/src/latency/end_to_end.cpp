#include "latency/end_to_end.hpp"

#include <csignal>
#include <filesystem>
#include <system_error>
#include <thread>
#include <utility>

#include <fcntl.h>
#include <fmt/format.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

using WallTime = std::chrono::steady_clock;

/// How long a program may take to start, or to answer.
constexpr int patience_ms = 20'000;

class Descriptor {
 public:
  /// Takes a system call's result, and throws std::system_error if it is negative.
  explicit Descriptor(int number) : number_(number) {
    if (number < 0)
      throw std::system_error(errno, std::generic_category(), "cannot set up the measurement");
  }
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0) ::close(number_);
  }
  [[nodiscard]] int get() const { return number_; }

 private:
  int number_;
};

void require(int result) {
  if (result != 0)
    throw std::system_error(errno, std::generic_category(), "cannot set up the measurement");
}

Descriptor tcp_socket() { return Descriptor(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)); }

/// A child process that reads one connection to a server on loopback, and writes to a pipe.
class Subject {
 public:
  /// Without arguments it is `cat`, with the connection as its standard input.
  explicit Subject(std::optional<std::vector<std::string>> run_arguments)
      : name_(run_arguments ? "run" : "cat") {
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    auto* const generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t length = sizeof address;
    require(::bind(link_.get(), generic, length) | ::listen(link_.get(), 1) |
            ::getsockname(link_.get(), generic, &length));
    if (run_arguments) {
      std::vector<std::string> words = {std::filesystem::read_symlink("/proc/self/exe"), "run",
                                        fmt::format("tcp://127.0.0.1:{}", ntohs(address.sin_port))};
      words.insert(words.end(), run_arguments->begin(), run_arguments->end());
      start(words, Descriptor(::open("/dev/null", O_RDONLY | O_CLOEXEC)));
    } else {
      const Descriptor input = tcp_socket();
      require(::connect(input.get(), generic, length));
      start({"cat"}, input);
    }
  }
  Subject(const Subject&) = delete;
  Subject& operator=(const Subject&) = delete;
  ~Subject() {
    ::kill(process_, SIGKILL);
    ::waitpid(process_, nullptr, 0);
  }

  void accept() {
    await(link_);
    link_ = Descriptor(::accept4(link_.get(), nullptr, nullptr, SOCK_CLOEXEC));
    const int on = 1;
    require(::setsockopt(link_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on));
  }

  /// Sends the text, waits for `lines` lines of output, and returns the elapsed nanoseconds.
  std::int64_t exchange(const std::string& text, std::size_t lines) {
    std::array<char, 4096> answer;
    const auto start = WallTime::now();
    if (::send(link_.get(), text.data(), text.size(), MSG_NOSIGNAL) != std::ssize(text)) fail();
    for (owed_ += static_cast<std::ptrdiff_t>(lines); lines > 0 && owed_ > 0;) {
      await(output_);
      const ssize_t count = ::read(output_.get(), answer.data(), answer.size());
      if (count <= 0) fail();
      owed_ -= std::count(answer.data(), answer.data() + count, '\n');
    }
    return Duration(WallTime::now() - start).count();
  }
  /// Expects one extra line of output, the header, which belongs to no event.
  void expect_header() { ++owed_; }

 private:
  void start(std::vector<std::string> words, const Descriptor& input) {
    std::array<int, 2> ends{};
    require(::pipe2(ends.data(), O_CLOEXEC));
    output_ = Descriptor(ends[0]);
    const Descriptor write_end(ends[1]);
    std::vector<char*> arguments(words.size() + 1);
    std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
    posix_spawn_file_actions_t actions;
    ::posix_spawn_file_actions_init(&actions);
    ::posix_spawn_file_actions_adddup2(&actions, input.get(), STDIN_FILENO);
    ::posix_spawn_file_actions_adddup2(&actions, write_end.get(), STDOUT_FILENO);
    ::posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    const int error =
        ::posix_spawnp(&process_, arguments[0], &actions, nullptr, arguments.data(), environ);
    ::posix_spawn_file_actions_destroy(&actions);
    if (error != 0)
      throw std::system_error(error, std::generic_category(), "cannot start " + words[0]);
  }

  void await(const Descriptor& descriptor) const {
    pollfd waiting{descriptor.get(), POLLIN, 0};
    int ready = 0;
    while ((ready = ::poll(&waiting, 1, patience_ms)) < 0 && errno == EINTR) {
    }
    if (ready <= 0) fail();
  }

  [[noreturn]] void fail() const {
    throw std::runtime_error(fmt::format("the '{}' that was being timed stopped answering", name_));
  }

  std::string name_;
  Descriptor link_ = tcp_socket();
  Descriptor output_{::open("/dev/null", O_RDONLY | O_CLOEXEC)};
  pid_t process_ = 0;
  std::ptrdiff_t owed_ = 0;
};

std::string row_of(const Event& event) {
  const std::string start = to_string(event.time) + ',' + quoted_if_needed(event.symbol.name());
  if (event.kind == EventKind::quote)
    return fmt::format("{},,,,{},{}\n", start, to_string(event.bid), to_string(event.ask));
  const std::string_view side = event.side == Side::buy    ? "buy"
                                : event.side == Side::sell ? "sell"
                                                           : "";
  return fmt::format("{},{},{},{},,\n", start, to_string(event.price), to_string(event.size), side);
}

}  // namespace

EndToEndResult measure_end_to_end(const std::vector<std::string>& arguments,
                                  std::span<const CountedEvent> events, double rate) {
  Subject run(arguments);
  Subject cat(std::nullopt);
  const std::string header = "time,symbol,price,volume,side,bid,ask\n";
  for (Subject* const subject : {&run, &cat}) {
    subject->accept();
    subject->expect_header();
    subject->exchange(header, 0);
  }
  std::array<std::vector<std::int64_t>, 2> times;
  const std::chrono::duration<double> pause{0.5 / rate};
  for (std::size_t i = 0; i < events.size(); ++i) {
    const std::string row = row_of(events[i].event);
    std::this_thread::sleep_for(pause);
    const std::int64_t own = run.exchange(row, events[i].lines);
    std::this_thread::sleep_for(pause);
    const std::int64_t other = cat.exchange(row, 1);
    if (events[i].lines == 0 || i < events.size() / 10) continue;
    times[0].push_back(own);
    times[1].push_back(other);
  }
  return {Timings(std::move(times[0])), Timings(std::move(times[1]))};
}

}  // namespace durcast::detail
