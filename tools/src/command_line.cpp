#include <algorithm>
#include <iostream>

#include <CLI/CLI.hpp>
#include <fmt/format.h>

#include <feeds/text.hpp>

#include "command.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

class OptionBinder {
 public:
  OptionBinder(CLI::App& app, const Option& option) : app_(app), option_(option) {}

  CLI::Option* operator()(bool* flag) const {
    return app_.add_flag(option_.names, *flag, option_.help);
  }
  CLI::Option* operator()(std::string* text) const {
    return read_by([text](const std::string& given) { *text = given; });
  }
  CLI::Option* operator()(std::vector<std::string>* list) const {
    CLI::Option* const bound = app_.add_option(option_.names, *list, option_.help);
    // One value to a flag, so that inputs may follow it.
    return option_.names.starts_with('-') ? bound->allow_extra_args(false)
                                          : bound->required(option_.required);
  }
  CLI::Option* operator()(std::uint64_t* count) const {
    return read_by([count](const std::string& given) { *count = parse_count(given); });
  }
  CLI::Option* operator()(std::optional<double>* number) const {
    return read_by([number](const std::string& given) { *number = parse_number(given); });
  }
  CLI::Option* operator()(std::optional<Duration>* span) const {
    return read_by([span](const std::string& given) { *span = parse_duration(given); });
  }

 private:
  CLI::Option* read_by(const std::function<void(const std::string&)>& read) const {
    const auto named = [read, names = option_.names](const std::string& given) {
      try {
        read(given);
      } catch (const std::invalid_argument& error) {
        throw std::invalid_argument(names + ": " + error.what());
      }
    };
    return app_.add_option_function<std::string>(option_.names, named, option_.help);
  }

  CLI::App& app_;
  const Option& option_;
};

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
      std::visit(OptionBinder(*parser, option), option.target)
          ->type_name(option.placeholder)
          ->group(option.group);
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
  chosen->run();
}

}  // namespace durcast::cli
