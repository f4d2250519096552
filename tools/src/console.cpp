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

#include "flags.hpp"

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

void print_result(std::string_view text) { detail::replace_file("-", text); }

void note(std::string_view text) { write_error(in_flags(text) + '\n'); }

void warn(std::string_view text) { note(fmt::format("warning: {}", text)); }

void log_line(std::string_view text) {
  const Time now = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
  note(
      fmt::format("{}{} {}", ::isatty(STDERR_FILENO) == 1 ? clear_line : "", to_string(now), text));
}

bool is_on_terminal(const std::string& path) { return path == "-" && ::isatty(STDOUT_FILENO) == 1; }

ProgressBar::ProgressBar(std::string label, bool wanted)
    : label_(std::move(label)),
      enabled_(wanted && ::isatty(STDERR_FILENO) == 1),
      next_draw_(std::chrono::steady_clock::now() + 150ms) {}

ProgressBar::~ProgressBar() {
  if (drawn_) write_error(clear_line);
}

void ProgressBar::update(std::optional<double> share, std::string_view detail) {
  if (!enabled_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_draw_) return;
  next_draw_ = now + 50ms;
  drawn_ = true;
  write_error(std::string(clear_line) + progress_line({label_, share, std::string(detail)}));
}

std::string progress_line(const Progress& progress) {
  std::string bar;
  if (const std::optional<double> share = progress.share) {
    constexpr int width = 30;
    const auto filled = static_cast<std::size_t>(*share * width);
    bar = fmt::format(" [{:-<{}}] {:3.0f}%", std::string(filled, '#'), width, 100 * *share);
  }
  return fmt::format("{}{}  {}", progress.stage, bar, progress.detail);
}

Observer terminal(bool shows_progress) {
  const auto show_note = [](const Note& one) {
    if (one.severity != Note::Severity::error) note(to_string(one));
  };
  const auto show_progress = [shows_progress, bar = std::make_shared<std::optional<ProgressBar>>()](
                                 const Progress& progress) {
    if (progress.stage.empty()) {
      *bar = std::nullopt;
      return;
    }
    if (!*bar) bar->emplace(std::string(progress.stage), shows_progress);
    (*bar)->update(progress.share, progress.detail);
  };
  return {show_note, show_progress};
}

void raise_errors(std::span<const Note> notes, std::string_view outcome) {
  const auto error = std::ranges::find(notes, Note::Severity::error, &Note::severity);
  if (error != notes.end()) throw std::runtime_error(error->text + std::string(outcome));
}

}  // namespace durcast::cli
