#include "table/layout.hpp"

#include <algorithm>
#include <charconv>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

std::size_t number_in(std::string_view text) {
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return end == text.data() + text.size() ? number : 0;
}

std::string pinning_options(const TableLayout& layout, const FeedOptions& options) {
  // With --columns, a vendor's table that has no header would lose the vendor's other rules.
  if (!layout.has_header && !layout.names.empty() && !layout.names[0].empty())
    return "--format " + lower_case(split(layout.format, ' ')[0]);
  std::vector<std::string> parts;
  for (std::size_t index = 0; index < role_names.size(); ++index) {
    const auto role = static_cast<Role>(index);
    // An id that is chosen obeys stricter rules than one that is found.
    if (layout.has(role) && !(role == Role::id && layout.ids_only_show_resends))
      parts.push_back(layout.choice(role, layout[role]));
  }
  if (!layout.has(Role::price) && !layout.has(Role::volume) && !layout.has(Role::total_volume))
    parts.emplace_back("volume=");
  std::string text = fmt::format("--columns {}", fmt::join(parts, ","));
  if (options.time_format.empty() && !layout.time_format.empty())
    text += " --time-format " + layout.time_format;
  if (options.date.empty() && layout.date)
    text += " --date " + to_string(Time{layout.date->time_since_epoch()}).substr(0, 10);
  if (!options.sort && layout.newest_first) text += " --sort";
  return text;
}

}  // namespace

bool TableLayout::has_plain_rows() const {
  static constexpr Role special[] = {Role::suffix,       Role::type,       Role::subsecond,
                                     Role::total_volume, Role::maker_side, Role::flags};
  return std::ranges::none_of(special, [this](Role role) { return has(role); }) && !has_trailer &&
         unpadded_places == 0 && !signed_sizes && !zero_is_blank && !sizeless_rows_repeat &&
         has(Role::bid) == has(Role::ask) && (holds_trades() || !has(Role::venue)) &&
         !(has(Role::side) && has(Role::buyer_is_maker));
}

std::string TableLayout::label(std::size_t column) const {
  return names[column].empty() || !is_printable_utf8(names[column]) ? std::to_string(column + 1)
                                                                    : in_quotes(names[column]);
}

std::string TableLayout::choice(Role role, std::size_t column) const {
  const std::string& name = names[column];
  // A name that a shell would change, or that is not this column's alone, gives way to the number.
  const bool usable =
      has_header && !name.empty() && !is_digit(name[0]) && std::ranges::count(names, name) == 1 &&
      lower_case(name).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_.-") ==
          std::string::npos;
  return fmt::format("{}={}", name_of(role), usable ? name : std::to_string(column + 1));
}

std::size_t ColumnChoice::place_in(std::span<const std::string_view> names) const {
  if (column.empty()) return TableLayout::absent;
  if (const std::size_t number = number_in(column); number > 0)
    return number <= names.size() ? number - 1 : TableLayout::absent;
  auto found = std::ranges::find(names, column);
  if (found == names.end()) found = std::ranges::find(names, lower_case(column), lower_case);
  return found == names.end() ? TableLayout::absent
                              : static_cast<std::size_t>(found - names.begin());
}

bool ColumnChoice::is_number() const { return number_in(column) > 0; }

std::vector<ColumnChoice> parse_column_choices(std::string_view text) {
  std::vector<ColumnChoice> choices;
  std::size_t place = 0;
  for (const std::string_view part : split(text, ',')) {
    ++place;
    if (part.empty() || part == "-") continue;
    const auto equals = part.find('=');
    const std::string_view name = trim(part.substr(0, equals));
    const auto* const found = std::ranges::find(role_names, name == "size" ? "volume" : name);
    const auto role = static_cast<Role>(found - role_names.begin());
    if (found == role_names.end() || std::ranges::count(choices, role, &ColumnChoice::role) > 0) {
      throw std::invalid_argument(
          fmt::format("--columns: {} is not a role, or comes twice. Write ROLE=NAME, ROLE=NUMBER, "
                      "or the roles in order with - for "
                      "other columns; the roles are {}",
                      in_quotes(name), fmt::join(role_names, ", ")));
    }
    choices.push_back({role, equals == std::string_view::npos
                                 ? std::to_string(place)
                                 : std::string(trim(part.substr(equals + 1)))});
  }
  return choices;
}

InputInfo describe(const TableLayout& layout, const FeedOptions& options) {
  InputInfo info{.format = layout.format,
                 .zone = layout.zone,
                 .columns = layout.names,
                 .trades = layout.holds_trades(),
                 .prices = layout.has(Role::price),
                 .sizes = layout.has(Role::volume) || layout.has(Role::total_volume),
                 .sides = layout.has_sides(),
                 .quotes = layout.has(Role::bid) || layout.quotes_by_type,
                 .roles = std::vector<std::string>(layout.names.size()),
                 .reasons = std::vector<std::string>(layout.names.size()),
                 .pinning_options = pinning_options(layout, options),
                 .may_lack_trades = layout.may_lack_trades};
  for (std::size_t role = 0; role < role_names.size(); ++role) {
    if (!layout.has(static_cast<Role>(role))) continue;
    info.roles[layout.columns.at(role)] = role_names.at(role);
    info.reasons[layout.columns.at(role)] = layout.reasons.at(role);
  }
  return info;
}

}  // namespace durcast::detail
