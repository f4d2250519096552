// The commands' own tables of options, as Python sees them.

#include <algorithm>

#include <fmt/format.h>

#include <feeds/secrets.hpp>

#include "flags.hpp"
#include "module.hpp"

namespace durcast::python {
namespace {

/// The long name comes last.
std::string_view flag_of(const cli::Option& option) {
  return std::string_view(option.names).substr(option.names.rfind(',') + 1);
}

bool is_switch(const std::string& flag) {
  for (const cli::Command& command : cli::all_commands()) {
    const auto option = std::ranges::find(command.options, flag, flag_of);
    if (option != command.options.end()) return std::holds_alternative<bool*>(option->target);
  }
  return false;
}

std::string argument_of(const std::string& flag, const std::vector<std::string>& values) {
  std::string keyword = flag == "--from" ? "from_" : flag.substr(2);
  std::ranges::replace(keyword, '-', '_');
  if (values.size() > 1) return fmt::format("{}=[{}]", keyword, fmt::join(values, ", "));
  return keyword + '=' + (!values.empty() ? values[0] : is_switch(flag) ? "True" : "");
}

}  // namespace

Object describe(std::span<const cli::Option> options) {
  List all;
  for (const cli::Option& option : options) {
    all.add(tuple_of(flag_of(option), std::string_view(option.placeholder),
                     std::string_view(option.help), option.repeats()));
  }
  return all.take();
}

// Options that are named side by side become one list of arguments.
std::string in_keywords(std::string_view message) {
  std::string text = detail::reworded(message, [](std::span<const Setting> settings) {
    std::vector<std::string> arguments;
    for (auto first = settings.begin(); first != settings.end();) {
      const std::string& option = first->option;
      std::vector<std::string> values;
      for (; first != settings.end() && first->option == option; ++first) {
        if (!first->value.empty()) values.push_back('"' + first->value + '"');
      }
      arguments.push_back(option.ends_with("()") ? "durcast." + option
                                                 : argument_of(cli::flag_for(option), values));
    }
    return fmt::to_string(fmt::join(arguments, ", "));
  });
  // A message about a bad value then begins as the argument was written: horizon='soon' is not...
  if (const std::size_t colon = text.find("=: '"); colon < text.find(' ')) text.erase(colon + 1, 2);
  return text;
}

void set_options(std::span<const cli::Option> options, PyObject* given) {
  const Items pairs(given);
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const Items pair(pairs.at(i));
    const auto flag = pair.at<std::string_view>(0);
    const auto option = std::ranges::find(options, flag, flag_of);
    if (option == options.end()) throw std::invalid_argument("unknown option " + std::string(flag));
    option->take(detail::with_secrets_hidden(pair.at<std::string_view>(1)));
  }
}

}  // namespace durcast::python
