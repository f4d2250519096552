#include "console.hpp"

#include <atomic>
#include <cerrno>
#include <climits>
#include <cstdio>

#include <fmt/format.h>
#include <unistd.h>

#include <durcast/feeds/event.hpp>
#include <feeds/files.hpp>
#include <feeds/nonblocking_writer.hpp>

#include "host.hpp"

namespace durcast::cli {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view clear_line = "\r\x1b[K";

std::atomic<bool> waits_for_reader{true};
std::atomic<bool> reader_stuck{false};

// There is nowhere to report a failure of standard error itself.
void write_error(std::string_view text) {
  if (waits_for_reader) {
    std::fwrite(text.data(), 1, text.size(), stderr);
    return;
  }
  static const detail::NonblockingWriter writer(STDERR_FILENO);
  while (!text.empty()) {
    reader_stuck = !writer.await_room(reader_stuck ? 0ms : 250ms);
    if (reader_stuck) return;
    const ssize_t count = writer.write(text.substr(0, PIPE_BUF));
    if (count < 0 && errno != EAGAIN && errno != EINTR) return;
    if (count > 0) text.remove_prefix(count);
  }
}

}  // namespace

void stop_waiting_for_standard_error() { waits_for_reader = false; }

void print_result(std::string_view text) {
  Host* const host = Host::current();
  host != nullptr ? host->add_result(text) : detail::replace_file("-", text);
}

void note(std::string_view text) {
  Host* const host = Host::current();
  host != nullptr ? host->add_note(text) : write_error(fmt::format("{}\n", text));
}

void warn(std::string_view text) { note(fmt::format("warning: {}", text)); }

void log_line(std::string_view text) {
  if (Host* const host = Host::current()) {
    host->add_log_line(text);
    return;
  }
  const Time now = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
  note(
      fmt::format("{}{} {}", ::isatty(STDERR_FILENO) == 1 ? clear_line : "", to_string(now), text));
}

bool is_on_terminal(const std::string& path) {
  return path == "-" && Host::current() == nullptr && ::isatty(STDOUT_FILENO) == 1;
}

ProgressBar::ProgressBar(std::string label, bool wanted)
    : label_(std::move(label)),
      host_(Host::current()),
      enabled_(wanted && (host_ != nullptr || ::isatty(STDERR_FILENO) == 1)),
      next_draw_(std::chrono::steady_clock::now() + 150ms) {}

ProgressBar::~ProgressBar() {
  if (drawn_) host_ != nullptr ? host_->show_progress("") : write_error(clear_line);
}

void ProgressBar::update(std::optional<double> share, std::string_view detail) {
  if (!enabled_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_draw_) return;
  next_draw_ = now + 50ms;
  drawn_ = true;
  std::string bar;
  if (share) {
    constexpr int width = 30;
    const auto filled = static_cast<std::size_t>(*share * width);
    bar = fmt::format(" [{:-<{}}] {:3.0f}%", std::string(filled, '#'), width, 100 * *share);
  }
  const std::string line = fmt::format("{}{}  {}", label_, bar, detail);
  host_ != nullptr ? host_->show_progress(line) : write_error(std::string(clear_line) + line);
}

}  // namespace durcast::cli
