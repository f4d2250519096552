#include <algorithm>
#include <iostream>

#include <CLI/CLI.hpp>
#include <fmt/format.h>

#include <feeds/text.hpp>

#include "command.hpp"

namespace durcast::cli {
namespace {

CLI::Option* bind(CLI::App& app, const Option& option) {
  if (const auto* const flag = std::get_if<bool*>(&option.target))
    return app.add_flag(option.names, **flag, option.help);
  if (option.repeats()) {
    CLI::Option* const bound = app.add_option_function<std::vector<std::string>>(
        option.names,
        [&option](const std::vector<std::string>& given) {
          for (const std::string& one : given) option.take(one);
        },
        option.help);
    // Each use of a flag takes one value, so that positional inputs may follow it.
    return option.names.starts_with('-') ? bound->allow_extra_args(false)
                                         : bound->required(option.required);
  }
  return app.add_option_function<std::string>(
      option.names, [&option](const std::string& given) { option.take(given); }, option.help);
}

}  // namespace

std::vector<Command> all_commands() {
  return {inspect_command(),  thin_command(),     fit_command(),   run_command(),
          backtest_command(), simulate_command(), serve_command(), latency_command(),
          demo_command(),     manual_command()};
}

void execute(std::vector<std::string> arguments) {
  const std::vector<Command> commands = all_commands();
  CLI::App app("Streaming density forecasts of the wait to the next trade, price move or volume.",
               "durcast");
  app.set_version_flag("--version", "durcast " DURCAST_VERSION);
  app.footer(
      "Try 'durcast demo', or 'durcast COMMAND --help'.\n"
      "Exit status: 0 done, 1 bad data or a failure, 2 bad usage.");
  app.require_subcommand(1);
  std::vector<std::string> names;
  for (const Command& command : commands) {
    names.push_back(command.name);
    CLI::App* const parser = app.add_subcommand(command.name, command.summary);
    parser->footer(command.footer);
    for (const Option& option : command.options) {
      bind(*parser, option)->type_name(option.placeholder)->group(option.group);
    }
  }

  const std::string name = arguments.empty() ? "" : arguments.front();
  const auto chosen = std::ranges::find(commands, name, &Command::name);
  if (chosen == commands.end() && !name.starts_with('-')) {
    throw std::invalid_argument(fmt::format(
        "{}; the commands are {} (see 'durcast --help')",
        name.empty() ? "no command was given" : "unknown command " + detail::in_quotes(name),
        fmt::join(names, ", ")));
  }
  std::ranges::reverse(arguments);
  try {
    app.parse(arguments);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() != 0) {
      throw std::invalid_argument(fmt::format("{} (see 'durcast {}--help')", error.what(),
                                              chosen == commands.end() ? "" : name + " "));
    }
    app.exit(error);
    return;
  }
  if (chosen == commands.end()) throw std::invalid_argument("the command must come first");
  try {
    chosen->run();
  } catch (const std::bad_alloc&) {  // By now the command's memory is free again.
    throw std::runtime_error("out of memory. " + chosen->to_save_memory + ", or allow more memory");
  }
}

}  // namespace durcast::cli
