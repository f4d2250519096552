#include "console.hpp"

#include <atomic>
#include <climits>
#include <cstdio>

#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <durcast/feeds/event.hpp>
#include <feeds/files.hpp>

#include "host.hpp"

namespace durcast::cli {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view clear_line = "\r\x1b[K";

std::atomic<bool> waits_for_reader{true};
std::atomic<bool> reader_stuck{false};

bool has_room() {
  pollfd waiting{STDERR_FILENO, POLLOUT, 0};
  reader_stuck = ::poll(&waiting, 1, reader_stuck ? 0 : 250) == 0;
  return !reader_stuck;
}

// There is nowhere to report a failure of standard error itself.
void write_error(std::string_view text) {
  while (!text.empty() && (waits_for_reader || has_room())) {
    const std::string_view piece = text.substr(0, PIPE_BUF);
    std::fwrite(piece.data(), 1, piece.size(), stderr);
    text.remove_prefix(piece.size());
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
