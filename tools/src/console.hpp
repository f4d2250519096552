#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include <durcast/engine/input.hpp>

// A command's results, notes and progress on the terminal.
namespace durcast::cli {

/// Writes to standard output. Throws if that fails.
void print_result(std::string_view text);
/// Writes a line to standard error, with the options that it names as flags.
void note(std::string_view text);
void warn(std::string_view text);
/// Writes a timestamped line to standard error, for events in a long run.
void log_line(std::string_view text);
/// From now on, text is dropped if standard error stays full, so that a stuck reader cannot stall a
/// live run.
void stop_waiting_for_standard_error();

/// A line on standard error that is redrawn in place, only on a terminal and for long work.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label, bool wanted = true);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  /// `share` is empty where the amount of work is unknown.
  void update(std::optional<double> share, std::string_view detail = {});

 private:
  std::string label_;
  bool enabled_;
  bool drawn_ = false;
  std::chrono::steady_clock::time_point next_draw_;
};

/// The stage, a bar if its share is known, and the detail.
std::string progress_line(const Progress& progress);

/// Shows notes and progress on standard error. It leaves out errors, which `raise_errors` throws.
Observer terminal(bool shows_progress = true);
/// Throws std::runtime_error with the first note that is an error.
void raise_errors(std::span<const Note> notes, std::string_view outcome = {});

/// Whether output to this path would appear on the terminal, where a bar would garble it.
bool is_on_terminal(const std::string& path);

}  // namespace durcast::cli
