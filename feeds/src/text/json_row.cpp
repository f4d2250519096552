#include "text/json_row.hpp"

#include <stdexcept>

#include <simdjson.h>

#include <feeds/text.hpp>

#include "text/line_reader.hpp"

namespace durcast::detail {

static_assert(LineReader::padding >= simdjson::SIMDJSON_PADDING);

struct JsonRow::Parser {
  simdjson::ondemand::parser on_demand;
};

JsonRow::JsonRow() : parser_(std::make_unique<Parser>()) {}
JsonRow::~JsonRow() = default;

void JsonRow::cut(std::string_view line, std::vector<std::string_view>& values) {
  using simdjson::ondemand::json_type;
  keys_.clear();
  values.clear();
  bool whole = false;
  try {
    simdjson::ondemand::document document =
        parser_->on_demand.iterate(line.data(), line.size(), line.size() + LineReader::padding);
    for (simdjson::ondemand::field field : document.get_object()) {
      const std::string_view key = field.unescaped_key();
      simdjson::ondemand::value& value = field.value();
      // Python writes NaN, which is not JSON, for a value that is missing.
      const json_type type =
          trim(value.raw_json_token()) == "NaN" ? json_type::null : value.type().value();
      if (type == json_type::array || type == json_type::object) continue;
      keys_.push_back(key);
      values.push_back(type == json_type::string ? trim(value.get_string().value())
                       : type == json_type::null ? ""
                                                 : trim(value.raw_json_token()));
    }
    whole = document.current_location().error() == simdjson::OUT_OF_BOUNDS;
  } catch (const simdjson::simdjson_error&) {
    whole = false;
  }
  if (!whole) throw std::invalid_argument(in_quotes(line) + " is not one JSON object");
}

}  // namespace durcast::detail
