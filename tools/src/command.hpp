#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include <durcast/engine/backtest.hpp>

namespace durcast::cli {

/// A flag, or a positional argument if its name has no dash. A list repeats.
struct Option {
  std::string names;
  std::variant<bool*, std::string*, std::vector<std::string>*, std::uint64_t*,
               std::optional<double>*, std::optional<Duration>*, std::vector<Stream>*,
               std::vector<Parameter>*, Stretch*>
      target;
  std::string placeholder;
  std::string help;
  /// The heading that it is listed under.
  std::string group = "Options";
  /// For a positional argument.
  bool required = true;

  /// Reads one value into the target; a flag is set whatever the text. Throws
  /// std::invalid_argument.
  void take(const std::string& text) const;
  [[nodiscard]] bool repeats() const;
};

/// A subcommand, described as data so that only one file needs the parser.
struct Command {
  std::string name;
  std::string summary;
  /// Examples and notes, shown below the options.
  std::string footer;
  std::vector<Option> options;
  /// Owns what the options point to. It throws std::invalid_argument for bad usage.
  std::function<void()> run;
  /// The advice that is printed if the command runs out of memory.
  std::string to_save_memory =
      "This command keeps something of each symbol and spell, so choose fewer with --symbol, "
      "--from and --to";
};

/// Concatenates the lists.
std::vector<Option> joined(std::initializer_list<std::vector<Option>> lists);
std::vector<Option> in_group(const std::string& group, std::vector<Option> options);

Command inspect_command();
Command thin_command();
Command fit_command();
Command run_command();
Command backtest_command();
Command simulate_command();
Command serve_command();
Command latency_command();
Command demo_command();
Command manual_command();
std::vector<Command> all_commands();

/// Runs one command line, given without the program's name. Failures are thrown.
void execute(std::vector<std::string> arguments);

}  // namespace durcast::cli
