#include "command.hpp"

#include <stdexcept>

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

  const std::string& given;
};

}  // namespace

void Option::take(const std::string& text) const {
  try {
    std::visit(ValueReader{text}, target);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(names + ": " + error.what());
  }
}

}  // namespace durcast::cli
