#include "command.hpp"

#include <algorithm>
#include <stdexcept>

#include <feeds/text.hpp>

#include "values.hpp"

namespace durcast::cli {
namespace {

struct ValueReader {
  void operator()(bool* flag) const { *flag = true; }
  void operator()(std::string* text) const { *text = given; }
  void operator()(std::vector<std::string>* list) const { list->push_back(given); }
  void operator()(std::uint64_t* count) const { *count = parse_count(given); }
  void operator()(std::optional<double>* number) const { *number = parse_number(given); }
  void operator()(std::optional<Duration>* span) const { *span = parse_duration(given); }
  void operator()(std::vector<Stream>* list) const { list->push_back(Stream::parse(given)); }
  void operator()(std::vector<Parameter>* list) const {
    const std::size_t equals = given.rfind('=');
    if (equals == std::string::npos) throw std::invalid_argument("write it as NAME=VALUE");
    list->push_back({std::string(detail::trim(std::string_view(given).substr(0, equals))),
                     parse_number(detail::trim(std::string_view(given).substr(equals + 1)))});
  }
  void operator()(Stretch* stretch) const {
    const bool in_days = given.ends_with('d');
    try {
      *stretch = {parse_count(std::string_view(given).substr(0, given.size() - (in_days ? 1 : 0))),
                  in_days};
      if (stretch->count == 0 && in_days) throw std::invalid_argument("no days");
    } catch (const std::invalid_argument&) {
      throw std::invalid_argument(
          detail::in_quotes(given) +
          " is neither a number of spells nor one of trading days, like 5d");
    }
  }

  const std::string& given;
};

/// The option's name as messages write it: without the leading dashes, and with underscores.
std::string option_name(const Option& option) {
  std::string name = option.names.substr(2);
  std::ranges::replace(name, '-', '_');
  return name;
}

}  // namespace

void Option::take(const std::string& text) const {
  try {
    std::visit(ValueReader{text}, target);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument((names.starts_with("--") ? '`' + option_name(*this) + '`' : names) +
                                ": " + error.what());
  }
}

bool Option::repeats() const {
  return std::visit([](auto* to) { return requires { to->emplace_back(); }; }, target);
}

std::vector<Option> joined(std::initializer_list<std::vector<Option>> lists) {
  std::vector<Option> all;
  for (const std::vector<Option>& list : lists) all.insert(all.end(), list.begin(), list.end());
  return all;
}

std::vector<Option> in_group(const std::string& group, std::vector<Option> options) {
  for (Option& option : options) option.group = group;
  return options;
}

}  // namespace durcast::cli
