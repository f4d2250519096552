#include "table/json_rows.hpp"

#include <algorithm>

#include <feeds/text.hpp>

#include "finding/names.hpp"
#include "text/row_reader.hpp"

namespace durcast::detail {
namespace {

bool is_nested(std::string_view key) { return key.starts_with(JsonRow::nested_mark); }

std::optional<Role> role_named(std::string_view name) {
  const std::vector<NameMeaning> meanings = meanings_of(name);
  if (meanings.empty() || meanings[0].rank == NameRank::hint) return {};
  return meanings[0].role;
}

bool names_price(std::string_view name) {
  const auto role = role_named(name);
  return role == Role::price || role == Role::bid || role == Role::ask;
}

bool has_own_price(std::span<const std::string_view> keys) {
  return std::ranges::any_of(
      keys, [](std::string_view key) { return !is_nested(key) && names_price(key); });
}

bool has_array_of_records(std::string_view line) {
  std::string text(line);
  std::erase(text, ' ');
  return contains_any(text, "\":[{ \":[[");
}

/// Moves to the next non-blank line that has arrived, and splits it into keys and values. Throws
/// BadRow.
bool cut_next(LineReader& lines, JsonRow& record, std::vector<std::string_view>& values) {
  while (lines.next_buffered()) {
    const std::string_view line = trim({lines.text().data(), lines.text().size()});
    if (line.empty()) continue;
    try {
      record.cut(line, values);
    } catch (const std::invalid_argument& error) {
      lines.place().fail(error.what());
    }
    return true;
  }
  return false;
}

}  // namespace

bool JsonRows::next_arrived() { return cut_next(lines_, record_, values_); }

bool JsonRows::preview(const Visitor& visit) {
  LineReader later = lines_.preview();
  JsonRow record;
  std::vector<std::string_view> values;
  for (bool more = true; more;) {
    try {
      if (!cut_next(later, record, values)) {
        more = later.refill();
      } else if (!visit(later.place().number, cells_of(record.keys(), values))) {
        return false;
      }
    } catch (const BadRow&) {
      continue;
    }
  }
  return later.has_ended();
}

bool JsonRows::is_chosen(std::string_view name) const {
  return (chosen_ + ',').find('=' + std::string(name) + ',') != std::string::npos;
}

/// The column name for each key. A nested value is named by its path, as in bid.price, or else by
/// its last key. Nested values are used only if the record has no top-level price, and then
/// override top-level keys of the same role. An unused key gets an empty name.
std::vector<std::string> JsonRows::names_of(Texts keys) const {
  std::vector<std::string> names;
  std::vector<Role> inner_roles;
  for (const std::string_view key : keys) {
    std::string_view name = key.substr(is_nested(key) ? 1 : 0);
    const bool keeps_path = !is_nested(key) || is_chosen(name);
    while (!keeps_path && !role_named(name) && name.find('.') != std::string_view::npos &&
           !is_among(name.substr(0, name.find('.')), "bid ask"))
      name.remove_prefix(name.find('.') + 1);
    names.emplace_back(name);
    if (const auto role = role_named(name); role && is_nested(key)) inner_roles.push_back(*role);
  }
  const bool own_price = has_own_price(keys);
  const bool inner_price = !own_price && std::ranges::any_of(names, names_price);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const bool outranked = inner_price && std::ranges::count(inner_roles, role_named(names[i])) > 0;
    if ((is_nested(keys[i]) ? own_price : outranked) && !is_chosen(names[i])) names[i].clear();
  }
  return names;
}

/// Different kinds of record may use synonyms, such as time and ts, which then share a column.
/// `others` holds the record's names, and `shape` the columns assigned to it so far.
std::size_t JsonRows::column_for(const std::string& name, std::span<const std::string> others,
                                 const Shape& shape) {
  // Keys may be data, such as ids, and must not make the table grow without end.
  constexpr std::size_t most_unknown_columns = 200;
  constexpr std::size_t most_columns = 256;
  if (name.empty()) return no_column;
  const auto role = is_chosen(name) ? std::nullopt : role_named(name);
  for (const bool exactly : {true, false}) {
    for (std::size_t column = 0; column < names().size(); ++column) {
      const std::string& known = names()[column];
      const bool fits =
          exactly ? known == name
                  : role && role_named(known) == role && std::ranges::count(others, known) == 0;
      if (fits && !is_constant(column) && std::ranges::count(shape.columns, column) == 0)
        return column;
    }
  }
  if (names().size() >= (role || is_chosen(name) ? most_columns : most_unknown_columns))
    return no_column;
  add_column(name);
  return names().size() - 1;
}

auto JsonRows::shape_of(Texts keys) -> const Shape& {
  constexpr std::size_t most_shapes = 64;
  const auto known = std::ranges::find_if(
      shapes_, [keys](const Shape& shape) { return std::ranges::equal(shape.keys, keys); });
  if (known != shapes_.end()) return *known;
  if (shapes_.size() == most_shapes) shapes_.pop_back();
  Shape& shape = shapes_.emplace_back(Shape{{keys.begin(), keys.end()}});
  const std::vector<std::string> record_names = names_of(keys);
  for (const std::string& name : record_names)
    shape.columns.push_back(column_for(name, record_names, shape));
  return shape;
}

std::span<const Cell> JsonRows::cells_of(Texts keys, Texts values) {
  const Shape& shape = shape_of(keys);
  if (filled_ != shape.columns) {
    for (const std::size_t column : std::exchange(filled_, shape.columns)) {
      if (column != no_column) row()[column] = {};
    }
  }
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (shape.columns[i] == no_column) continue;
    row()[shape.columns[i]].type = ColumnType::text;
    row()[shape.columns[i]].text = values[i];
  }
  return row();
}

bool holds_json_records(Bytes& text) {
  constexpr std::size_t most = RowReader::max_line_length;
  const auto start_of = [](std::string_view held) {
    if (held.starts_with("\xef\xbb\xbf")) held.remove_prefix(3);
    return held.substr(std::min(held.find_first_not_of(" \t\r\n"), held.size()));
  };
  std::string_view start = start_of(text.held());
  if (!start.starts_with('[') && !start.starts_with('{')) return false;
  // A live feed may open with a greeting, and its first records are then not waited for.
  text.peek_line(most);
  start = start_of(text.peek_ready(most)).substr(0, most);
  const std::string_view first = trim(start.substr(0, start.find_first_of("\r\n")));
  if (first.starts_with('[')) {
    // A header may have its names in brackets.
    const std::string_view inside = trim(first.substr(1));
    return inside.empty() || contains_any(inside.substr(0, 1), "{ [ ] \"") ||
           (is_digit(inside[0]) && inside.find(',') < inside.find(']'));
  }
  if (first == "{") return true;
  if (!starts_json_object(first)) return false;
  if (contains_any(first.substr(first.size() - 1), "{ [ ,") || first.size() + 8 >= most)
    return true;
  bool has_arrays = false;
  JsonRow cutter;
  std::vector<std::string_view> values;
  for (const std::string_view line : split(start, '\n')) {
    try {
      const std::string padded = std::string(line) + std::string(LineReader::padding, ' ');
      cutter.cut(trim(std::string_view(padded).substr(0, line.find('\r')).substr(0, line.size())),
                 values);
      if (has_own_price(cutter.keys())) return false;
      has_arrays |= has_array_of_records(line);
    } catch (const std::invalid_argument&) {
      continue;
    }
  }
  return has_arrays;
}

}  // namespace durcast::detail
