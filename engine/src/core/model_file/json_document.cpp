#include "core/model_file/json_document.hpp"

#include <set>
#include <sstream>

#include <fmt/format.h>

#include <engine/core/json.hpp>
#include <feeds/files.hpp>
#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

using Token = Json::parse_event_t;
constexpr int max_depth = 32;

std::string read_all(const std::string& path) {
  std::string text;
  read_unpacked(path, [&text](std::string_view piece) {
    text += piece;
    // Ticks given by mistake are refused without being read whole.
    const auto first = text.find_first_not_of(" \t\r\n\xef\xbb\xbf");
    return first == std::string::npos || text[first] == '{';
  });
  return text;
}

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

std::size_t offset_in(std::istream& stream) {
  return static_cast<std::size_t>(stream.rdbuf()->pubseekoff(0, std::ios::cur, std::ios::in));
}

}  // namespace

JsonDocument::JsonDocument(const std::string& path, const std::string& kind)
    : JsonDocument(path, kind, read_all(path)) {}

JsonDocument::JsonDocument(std::string name, const std::string& kind, std::string text)
    : path_(std::move(name)), text_(std::move(text)) {
  std::istringstream stream(text_);
  std::vector<std::set<std::string>> keys(max_depth + 2);
  const auto guard = [&](int depth, Token token, const Json& parsed) {
    if (depth > max_depth) fail_at(offset_in(stream), "the JSON is nested too deeply");
    if (token == Token::object_start) keys[depth + 1].clear();
    if (token == Token::key && !keys[depth].insert(parsed.get<std::string>()).second) {
      fail_at(offset_in(stream), "key " + in_quotes(parsed.get<std::string>()) + " appears twice");
    }
    return true;
  };
  try {
    root_ = std::make_unique<Json>(Json::parse(stream, guard));
  } catch (const Json::exception& error) {
    std::string_view cause = error.what();
    const auto detail = cause.find(" - ");
    cause.remove_prefix(detail == std::string_view::npos ? cause.find(']') + 2 : detail + 3);
    fail_at(offset_in(stream), fmt::format("it is damaged, or not a {}: {}", kind,
                                           cause.substr(0, cause.find("; last read"))));
  }
}

JsonDocument::~JsonDocument() = default;

JsonNode JsonDocument::root() const { return {*this, *root_, ""}; }

// The parser keeps no positions, so the text is parsed again up to the value.
void JsonDocument::fail(const Json& value, const std::string& cause) const {
  std::size_t before = 0;
  count_before(*root_, value, before);
  std::istringstream stream(text_);
  const Json again = Json::parse(stream, [&](int /*depth*/, Token token, const Json& /*parsed*/) {
    const bool begins =
        token == Token::value || token == Token::object_start || token == Token::array_start;
    if (begins && before-- == 0) fail_at(offset_in(stream), cause);
    return true;
  });
  fail_at(0, cause);
}

void JsonDocument::fail_at(std::size_t offset, const std::string& cause) const {
  // The parser has read one byte ahead, which may be the end of the line.
  const std::string_view read = std::string_view(text_).substr(0, offset > 0 ? offset - 1 : 0);
  throw std::runtime_error(
      fmt::format("{}, line {}: {}", path_, 1 + std::ranges::count(read, '\n'), cause));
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
