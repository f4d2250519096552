#include "text/json_row.hpp"

#include <deque>
#include <stdexcept>
#include <string>

#include <simdjson.h>

#include <feeds/text.hpp>

#include "text/line_reader.hpp"

namespace durcast::detail {

static_assert(LineReader::padding >= simdjson::SIMDJSON_PADDING);

struct JsonRow::Parser {
  /// Values that are nested deeper are left out.
  static constexpr int most_depth = 4;

  void add(simdjson::ondemand::object object, std::string_view path, int depth,
           std::vector<std::string_view>& keys, std::vector<std::string_view>& values) {
    using simdjson::ondemand::json_type;
    for (simdjson::ondemand::field field : object) {
      std::string_view key = field.unescaped_key();
      simdjson::ondemand::value& value = field.value();
      // Python writes NaN, which is not JSON, for a value that is missing.
      const json_type type =
          trim(value.raw_json_token()) == "NaN" ? json_type::null : value.type().value();
      if (type == json_type::array && depth == 0) add_best_price(key, value, keys, values);
      if (type == json_type::array || (type == json_type::object && depth == most_depth)) continue;
      if (depth > 0 || type == json_type::object) key = joined(path, key);
      if (type == json_type::object) {
        add(value.get_object(), key, depth + 1, keys, values);
        continue;
      }
      keys.push_back(key);
      values.push_back(type == json_type::string ? trim(value.get_string().value())
                       : type == json_type::null ? ""
                                                 : trim(value.raw_json_token()));
    }
  }

  static void add_best_price(std::string_view key, simdjson::ondemand::value& list,
                             std::vector<std::string_view>& keys,
                             std::vector<std::string_view>& values) {
    if (key != "bids" && key != "asks") return;
    const std::string_view price = top_of_ladder(list.get_array());
    if (price.empty()) return;
    keys.emplace_back(key == "bids" ? "bids.0.price" : "asks.0.price");
    values.push_back(price);
  }

  /// A dealer such as Oanda gives a price for each `liquidity`, the best first. Any other list may
  /// hold only the changes to a book, and gives nothing.
  static std::string_view top_of_ladder(simdjson::ondemand::array ladder) {
    using simdjson::ondemand::json_type;
    auto first = ladder.begin();
    if (first == ladder.end()) return {};
    simdjson::ondemand::value level = *first;
    if (level.type() != json_type::object) return {};
    std::string_view price;
    bool has_liquidity = false;
    for (simdjson::ondemand::field field : level.get_object()) {
      has_liquidity |= field.key() == "liquidity";
      if (field.key() != "price") continue;
      simdjson::ondemand::value& value = field.value();
      price = trim(value.type() == json_type::string ? value.get_string().value()
                                                     : value.raw_json_token());
    }
    return has_liquidity ? price : "";
  }

  std::string_view joined(std::string_view path, std::string_view key) {
    constexpr std::size_t longest_path = 128;
    if (paths_used == paths.size()) paths.emplace_back();
    return paths[paths_used++]
        .assign(path.substr(0, longest_path))
        .append(1, path.empty() ? nested_mark : '.')
        .append(key);
  }

  simdjson::ondemand::parser on_demand;
  /// Reused from line to line, so that a steady feed allocates nothing.
  std::deque<std::string> paths;
  std::size_t paths_used = 0;
};

bool starts_json_object(std::string_view line) {
  line = trim(line);
  return line.starts_with('{') && (line == "{}" || trim(line.substr(1)).starts_with('"'));
}

JsonRow::JsonRow() : parser_(std::make_unique<Parser>()) {}
JsonRow::~JsonRow() = default;

void JsonRow::cut(std::string_view line, std::vector<std::string_view>& values) {
  parser_->paths_used = 0;
  keys_.clear();
  values.clear();
  bool whole = false;
  try {
    simdjson::ondemand::document document =
        parser_->on_demand.iterate(line.data(), line.size(), line.size() + LineReader::padding);
    parser_->add(document.get_object(), "", 0, keys_, values);
    whole = document.current_location().error() == simdjson::OUT_OF_BOUNDS;
  } catch (const simdjson::simdjson_error&) {
    whole = false;
  }
  if (!whole) throw std::invalid_argument(in_quotes(line) + " is not one JSON object");
}

}  // namespace durcast::detail
