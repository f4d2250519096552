#include "decoding/reading.hpp"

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

std::string columns_option(const Reading& reading, const Roles& instead_of) {
  const Roles& roles = reading.roles;
  std::vector<std::string> parts;
  for (std::size_t index = 0; index < role_names.size(); ++index) {
    const auto role = static_cast<Role>(index);
    if (instead_of.has(role) && !roles.has(role) && !roles.uses(instead_of[role]))
      parts.push_back(fmt::format("{}=", name_of(role)));
    // An id column named in --columns obeys stricter rules than a detected one, so omit the latter.
    if (!roles.has(role) || (role == Role::id && reading.ids == Ids::labels)) continue;
    const bool is_signed = role == Role::volume && reading.signed_sizes;
    parts.push_back((is_signed ? "signed_" : "") + reading.choice(role, roles[role]));
  }
  if (!roles.has(Role::price) && !roles.has(Role::volume) && !roles.has(Role::total_volume) &&
      !instead_of.has(Role::volume))
    parts.emplace_back("volume=");
  return fmt::to_string(fmt::join(parts, ","));
}

}  // namespace

std::string Reading::label(std::size_t column) const {
  return names[column].empty() || !is_printable_utf8(names[column]) ? std::to_string(column + 1)
                                                                    : in_quotes(names[column]);
}

std::string Reading::choice(Role role, std::size_t column) const {
  const std::string& name = names[column];
  // Use the column's number if its name is not unique or would need quoting in a shell.
  const bool usable =
      has_header && !name.empty() && !is_digit(name[0]) && std::ranges::count(names, name) == 1 &&
      lower_case(name).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_.-") ==
          std::string::npos;
  return fmt::format("{}={}", name_of(role), usable ? name : std::to_string(column + 1));
}

std::size_t ColumnChoice::place_in(std::span<const std::string> names) const {
  if (column.empty()) return no_column;
  if (const std::size_t number = number_in(column); number > 0)
    return number <= names.size() ? number - 1 : no_column;
  auto found = std::ranges::find(names, column);
  if (found == names.end()) found = std::ranges::find(names, lower_case(column), lower_case);
  if (found == names.end()) found = std::ranges::find(names, "enclosing_" + column);
  return found == names.end() ? no_column : static_cast<std::size_t>(found - names.begin());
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
    const bool is_signed = name == "signed_volume";
    const auto* const found =
        std::ranges::find(role_names, name == "size" || is_signed ? "volume" : name);
    const auto role = static_cast<Role>(found - role_names.begin());
    if (found == role_names.end() || std::ranges::count(choices, role, &ColumnChoice::role) > 0) {
      throw std::invalid_argument(fmt::format(
          "`columns`: {} is not a role, or comes twice. Write ROLE=NAME, ROLE=NUMBER, or the roles "
          "in order with - for other columns; the roles are {} and signed_volume",
          in_quotes(name), fmt::join(role_names, ", ")));
    }
    choices.push_back({role,
                       equals == std::string_view::npos
                           ? std::to_string(place)
                           : std::string(trim(part.substr(equals + 1))),
                       is_signed});
  }
  return choices;
}

std::vector<Setting> pinning_options(const Reading& reading, const FeedOptions& options,
                                     const Roles& instead_of) {
  // With --columns, a vendor's table that has no header would lose the vendor's other rules.
  if (!reading.has_header && !reading.names.empty() && !reading.names[0].empty() &&
      reading.format != "table")
    return {{"format", lower_case(split(reading.format, ' ')[0])}};
  std::vector<Setting> settings = {{"columns", columns_option(reading, instead_of)}};
  const StampForm& stamps = reading.stamps;
  if (options.time_format.empty() && !stamps.format.empty())
    settings.push_back({"time_format", stamps.format});
  if (options.date.empty() && stamps.date)
    settings.push_back({"date", to_string(Time{stamps.date->time_since_epoch()}).substr(0, 10)});
  if (options.blank_zeros.empty() && (reading.blank_zero_prices || reading.blank_zero_sizes)) {
    settings.push_back({"blank_zeros", !reading.blank_zero_sizes    ? "prices"
                                       : !reading.blank_zero_prices ? "sizes"
                                                                    : "both"});
  }
  if (!options.sort && reading.newest_first) settings.push_back({"sort"});
  return settings;
}

std::vector<std::size_t> covariate_columns(std::span<const std::string> covariates,
                                           std::span<const std::string> names) {
  std::vector<std::size_t> columns;
  for (const std::string& covariate : covariates) {
    auto found = std::ranges::find(names, covariate);
    if (found == names.end()) found = std::ranges::find(names, lower_case(covariate), lower_case);
    columns.push_back(found == names.end() ? no_column : found - names.begin());
  }
  return columns;
}

std::vector<std::string> covariates_among(std::span<const std::string> covariates,
                                          std::span<const std::string> names) {
  std::vector<std::string> found;
  for (const std::string& covariate : covariates) {
    if (covariate_columns({&covariate, 1}, names)[0] != no_column) found.push_back(covariate);
  }
  return found;
}

InputInfo describe(const Reading& reading, const FeedOptions& options) {
  const Roles& roles = reading.roles;
  InputInfo info{
      .format = reading.format,
      .zone = reading.stamps.zone.empty() ? reading.market_zone : reading.stamps.zone,
      .columns = reading.names,
      .trades = reading.kind != RowKind::quote,
      .prices = roles.has(Role::price),
      .sizes = roles.has(Role::volume) || roles.has(Role::total_volume),
      .sides = roles.has(roles.side_role()) || roles.has(Role::flags) || reading.signed_sizes,
      .quotes = roles.has(Role::bid) || reading.kind == RowKind::typed,
      .roles = std::vector<std::string>(reading.names.size()),
      .reasons = std::vector<std::string>(reading.names.size()),
      .pinning_options = pinning_options(reading, options),
      .may_lack_trades = reading.may_lack_trades,
      .runner_up = reading.runner_up,
      .covariates = covariates_among(options.covariates, reading.names),
      .filters_rows = true};
  for (std::size_t role = 0; role < role_names.size(); ++role) {
    if (roles.columns.at(role) == no_column) continue;
    info.roles[roles.columns.at(role)] = role_names.at(role);
    info.reasons[roles.columns.at(role)] = reading.reasons.at(role);
  }
  return info;
}

}  // namespace durcast::detail
