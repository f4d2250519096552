// The commands' own tables of options, as Python sees them.

#include <algorithm>

#include <feeds/secrets.hpp>

#include "module.hpp"

namespace durcast::python {
namespace {

/// The long name comes last.
std::string_view flag_of(const cli::Option& option) {
  return std::string_view(option.names).substr(option.names.rfind(',') + 1);
}

}  // namespace

Object describe(std::span<const cli::Option> options) {
  List all;
  for (const cli::Option& option : options) {
    all.add(tuple_of(flag_of(option), std::string_view(option.placeholder),
                     std::string_view(option.help),
                     std::holds_alternative<std::vector<std::string>*>(option.target)));
  }
  return all.take();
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
