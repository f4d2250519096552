#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <vector>

namespace durcast::detail {

/// Whether a line starts as a JSON object does.
bool starts_json_object(std::string_view line);

/// Cuts one JSON object into keys and the text of their values. Numbers keep their digits, null is
/// empty, and arrays are left out. A value in a nested object has its path as its key, as in
/// bid.price, behind `nested_mark`.
class JsonRow {
 public:
  static constexpr char nested_mark = '\1';

  JsonRow();
  ~JsonRow();

  /// The line must be padded as a LineReader's is. Throws std::invalid_argument.
  void cut(std::string_view line, std::vector<std::string_view>& values);
  /// Valid until the next `cut`, as the values are.
  [[nodiscard]] std::span<const std::string_view> keys() const { return keys_; }

 private:
  struct Parser;
  std::unique_ptr<Parser> parser_;
  std::vector<std::string_view> keys_;
};

}  // namespace durcast::detail
