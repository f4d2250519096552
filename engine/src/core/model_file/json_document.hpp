#pragma once

#include <limits>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <nlohmann/json_fwd.hpp>

#include <feeds/files.hpp>

namespace durcast::detail {

class JsonDocument;

/// A value in a JSON file. A wrong type or a missing key throws std::runtime_error, with the file,
/// the line and the path to the value.
class JsonNode {
 public:
  JsonNode(const JsonDocument& document, const nlohmann::ordered_json& value, std::string path)
      : document_(&document), value_(&value), path_(std::move(path)) {}

  /// Whether this is an object with that key, and the value is not null.
  [[nodiscard]] bool has(const std::string& key) const;
  [[nodiscard]] JsonNode operator[](const std::string& key) const;
  [[nodiscard]] std::vector<std::string> keys() const;
  [[nodiscard]] std::vector<JsonNode> items() const;
  /// A list of numbers. A long list is moved out, so it can be read only once.
  [[nodiscard]] std::vector<double> numbers() const;
  [[nodiscard]] std::string text() const;
  [[nodiscard]] bool boolean() const;
  [[nodiscard]] double number(double least = std::numeric_limits<double>::lowest(),
                              double most = std::numeric_limits<double>::max()) const;

  [[noreturn]] void fail(const std::string& cause) const;
  /// Runs the action, and reports its std::invalid_argument as a fault of this value.
  template <class Action>
  void checked(const Action& action) const {
    try {
      action();
    } catch (const std::invalid_argument& error) {
      fail(error.what());
    }
  }

 private:
  const JsonDocument* document_;
  const nlohmann::ordered_json* value_;
  std::string path_;
};

/// A parsed JSON file. It keeps neither the text nor a JSON value for each number of a long list,
/// which would take many times the memory of the models.
class JsonDocument {
 public:
  /// `kind` says in messages what the file should be. Throws std::runtime_error.
  JsonDocument(std::string name, const std::string& kind, const ReadSome& read);
  ~JsonDocument();

  [[nodiscard]] JsonNode root() const;
  [[noreturn]] void fail(const nlohmann::ordered_json& value, const std::string& cause) const;

 private:
  friend class JsonNode;
  [[noreturn]] void fail_at(std::size_t line, const std::string& cause) const;

  std::string path_;
  std::unique_ptr<nlohmann::ordered_json> root_;
  /// The line of each value, in the order of the text.
  std::vector<std::size_t> lines_;
  /// Each long list appears in the document as a binary value, whose subtype is its index here.
  mutable std::vector<std::vector<double>> long_lists_;
};

}  // namespace durcast::detail
