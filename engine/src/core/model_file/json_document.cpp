#include "core/model_file/json_document.hpp"

#include <istream>
#include <set>

#include <fmt/format.h>

#include <engine/core/json.hpp>
#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

using Token = Json::parse_event_t;
constexpr int max_depth = 32;
constexpr std::size_t long_list = 256;

class LineCountingBuffer final : public std::streambuf {
 public:
  explicit LineCountingBuffer(const ReadSome& read) : read_(&read) {}

  /// The current line. The parser's one byte of look-ahead may be a newline, so it is not counted.
  std::size_t line() {
    if (gptr() != nullptr)
      line_ += std::count(std::exchange(counted_, gptr() - 1), gptr() - 1, '\n');
    return line_;
  }

 private:
  // The byte that has not been counted moves to the front.
  int_type underflow() override {
    line();
    buffer_[0] = *counted_;
    char* const start = (counted_ = buffer_.data()) + 1;
    const std::size_t count = (*read_)(std::span(buffer_).subspan(1));
    setg(start, start, start + count);
    return count == 0 ? traits_type::eof() : traits_type::to_int_type(*start);
  }

  const ReadSome* read_;
  std::vector<char> buffer_ = std::vector<char>(std::size_t{1} << 16);
  char* counted_ = buffer_.data();
  std::size_t line_ = 1;
};

/// Counts the values that begin before `target` in the text; true once it is found.
bool count_before(const Json& value, const Json& target, std::size_t& count) {
  if (&value == &target) return true;
  ++count;
  if (!value.is_structured()) return false;
  for (const Json& child : value) {
    if (count_before(child, target, count)) return true;
  }
  return false;
}

}  // namespace

JsonDocument::JsonDocument(std::string name, const std::string& kind, const ReadSome& read)
    : path_(std::move(name)) {
  LineCountingBuffer buffer(read);
  std::istream stream(&buffer);
  std::vector<std::set<std::string>> keys(max_depth + 2);
  const auto guard = [&](int depth, Token token, Json& parsed) {
    if (depth > max_depth) fail_at(buffer.line(), "the JSON is nested too deeply");
    // Ticks given by mistake are refused without being read whole.
    if (depth == 0 && token == Token::array_start)
      fail_at(buffer.line(), "it is a list, and so not a durcast " + kind);
    if (token == Token::object_start) keys[depth + 1].clear();
    if (token == Token::key && !keys[depth].insert(parsed.get<std::string>()).second)
      fail_at(buffer.line(), "key " + in_quotes(parsed.get<std::string>()) + " appears twice");
    if (token == Token::value || token == Token::object_start || token == Token::array_start)
      lines_.push_back(buffer.line());
    if (token == Token::array_end && parsed.size() >= long_list &&
        std::ranges::all_of(parsed, &Json::is_number)) {
      lines_.resize(lines_.size() - parsed.size());
      long_lists_.push_back(parsed.get<std::vector<double>>());
      parsed = Json::binary({}, long_lists_.size() - 1);
    }
    return true;
  };
  try {
    root_ = std::make_unique<Json>(Json::parse(stream, guard));
  } catch (const Json::exception& error) {
    std::string_view cause = error.what();
    const auto detail = cause.find(" - ");
    cause.remove_prefix(detail == std::string_view::npos ? cause.find(']') + 2 : detail + 3);
    fail_at(buffer.line(), fmt::format("it is damaged, or not a {}: {}", kind,
                                       cause.substr(0, cause.find("; last read"))));
  }
}

JsonDocument::~JsonDocument() = default;

JsonNode JsonDocument::root() const { return {*this, *root_, ""}; }

void JsonDocument::fail(const Json& value, const std::string& cause) const {
  std::size_t before = 0;
  count_before(*root_, value, before);
  fail_at(lines_.at(before), cause);
}

void JsonDocument::fail_at(std::size_t line, const std::string& cause) const {
  throw std::runtime_error(fmt::format("{}, line {}: {}", path_, line, cause));
}

void JsonNode::fail(const std::string& cause) const {
  document_->fail(*value_, path_.empty() ? cause : path_ + ": " + cause);
}

bool JsonNode::has(const std::string& key) const {
  return value_->is_object() && value_->contains(key) && !value_->at(key).is_null();
}

JsonNode JsonNode::operator[](const std::string& key) const {
  if (!value_->is_object()) fail("it must be an object");
  if (!value_->contains(key)) fail("\"" + key + "\" is missing");
  return {*document_, value_->at(key), path_.empty() ? key : path_ + "." + key};
}

std::vector<std::string> JsonNode::keys() const {
  if (!value_->is_object()) fail("it must be an object");
  std::vector<std::string> keys;
  for (const auto& item : value_->items()) keys.push_back(item.key());
  return keys;
}

std::vector<JsonNode> JsonNode::items() const {
  if (!value_->is_array()) fail("it must be a list");
  std::vector<JsonNode> items;
  items.reserve(value_->size());
  for (const Json& item : *value_) {
    items.emplace_back(*document_, item, fmt::format("{}[{}]", path_, items.size()));
  }
  return items;
}

std::vector<double> JsonNode::numbers() const {
  if (value_->is_binary()) return std::move(document_->long_lists_[value_->get_binary().subtype()]);
  std::vector<double> values;
  for (const JsonNode& item : items()) values.push_back(item.number());
  return values;
}

std::string JsonNode::text() const {
  if (!value_->is_string()) fail("it must be text");
  return value_->get<std::string>();
}

bool JsonNode::boolean() const {
  if (!value_->is_boolean()) fail("it must be true or false");
  return value_->get<bool>();
}

double JsonNode::number(double least, double most) const {
  if (!value_->is_number()) fail("it must be a number");
  const auto value = value_->get<double>();
  if (value < least || value > most) fail(fmt::format("it must be from {:g} to {:g}", least, most));
  return value;
}

}  // namespace durcast::detail
