#include "table/json_layouts.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "formats/formats.hpp"
#include "table/column_names.hpp"
#include "table/json_records.hpp"
#include "table/words.hpp"

namespace durcast::detail {
namespace {

using Names = std::vector<std::string>;

constexpr std::size_t most_key_sets = 64;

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

bool has_own_price(JsonLayouts::Keys keys) {
  return std::ranges::any_of(
      keys, [](std::string_view key) { return !is_nested(key) && names_price(key); });
}

/// The keys as columns' names. A nested value counts only if the prices are nested, and then goes
/// by its path, as in bid.price, or else by its own key. It outranks the envelope's of that role.
/// In a `sample`, whose values may show a price that no name does, they count unless the envelope
/// has one.
Names names_of(JsonLayouts::Keys keys, const FeedOptions& options, bool sample = false) {
  Names names;
  std::vector<Role> inner_roles;
  for (const std::string_view key : keys) {
    std::string_view name = key.substr(is_nested(key) ? 1 : 0);
    const bool chosen = options.columns.find("=" + std::string(name)) != std::string::npos;
    while (is_nested(key) && !chosen && !role_named(name) &&
           name.find('.') != std::string_view::npos &&
           !is_among(name.substr(0, name.find('.')), "bid ask"))
      name.remove_prefix(name.find('.') + 1);
    names.emplace_back(name);
    if (const auto role = role_named(name); role && is_nested(key)) inner_roles.push_back(*role);
  }
  const bool inside = !has_own_price(keys) && std::ranges::any_of(names, names_price);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (options.columns.find("=" + names[i]) != std::string::npos) continue;
    const bool outranked = std::ranges::count(inner_roles, role_named(names[i])) > 0;
    const bool may_hold_price = inside || (sample && !has_own_price(keys));
    if (is_nested(keys[i]) ? !may_hold_price : inside && outranked) names[i] = "(ignored)";
  }
  return names;
}

bool has_values(const TableLayout& roles) {
  return roles.has(Role::price) || roles.has(Role::volume) || roles.has(Role::side) ||
         roles.has(Role::bid) || roles.has(Role::ask);
}

void add_kinds(InputInfo& info, const TableLayout& layout) {
  info.trades |= layout.holds_trades();
  info.prices |= layout.has(Role::price);
  info.sizes |= layout.has(Role::volume) || layout.has(Role::total_volume);
  info.sides |= layout.has_sides();
  info.quotes |= layout.has(Role::bid) || layout.quotes_by_type;
}

bool has_array_of_records(std::string_view line) {
  std::string text(line);
  std::erase(text, ' ');
  return contains_any(text, "\":[{ \":[[");
}

}  // namespace

JsonLayouts::JsonLayouts(const Location& location, const FeedOptions& options) : options_(options) {
  constexpr std::size_t most_bytes = std::size_t{1} << 20;
  if (!location.is_file()) return;
  std::vector<std::pair<Names, TableSample>> groups;
  SecondReader second(location, options);
  RowReader& rows = second.rows();
  rows.put_back();
  std::size_t bytes = 0;
  for (std::size_t row = 0; row < TableSample::most_rows && bytes < most_bytes; ++row) {
    try {
      if (!rows.next()) break;
    } catch (const BadRow&) {
      continue;  // The main reader reports each fault when it gets there.
    } catch (const std::runtime_error&) {
      break;
    }
    auto group = std::ranges::find_if(
        groups, [&](const auto& one) { return std::ranges::equal(one.first, rows.keys()); });
    if (group == groups.end() && groups.size() == most_key_sets) continue;
    if (group == groups.end()) {
      group = groups.insert(group, {{rows.keys().begin(), rows.keys().end()},
                                    {.names = names_of(rows.keys(), options, true)}});
    }
    group->second.rows.emplace_back(rows.fields().begin(), rows.fields().end());
    bytes += rows.lines().text().size();
  }
  learn_from(std::move(groups));
}

void JsonLayouts::learn_from(std::vector<std::pair<Names, TableSample>> groups) {
  std::ranges::stable_sort(groups, std::greater{},
                           [](const auto& group) { return group.second.rows.size(); });
  const auto is_named = [this](const auto& group) {
    try {
      const std::vector<std::string_view> keys(group.first.begin(), group.first.end());
      return has_values(roles_by_name(keys));
    } catch (const std::invalid_argument&) {
      return true;
    }
  };
  const bool any_named = std::ranges::any_of(groups, is_named);
  for (const auto& group : groups) {
    const auto& [keys, sample] = group;
    // Values alone make a tick only of the commonest record, and only if no names do.
    if (sample.rows.size() < 3 || !(any_named ? is_named(group) : &group == groups.data()))
      continue;
    const std::vector<std::string_view> views(keys.begin(), keys.end());
    if (like_typical(views)) continue;
    try {
      TableLayout layout = find_columns(sample, "", options_for(sample.names));
      if (has_values(layout)) sampled_.push_back({keys, std::move(layout)});
    } catch (const MissingColumn&) {
      continue;  // That is left to `work_out`, which knows the records before them.
    } catch (const std::invalid_argument& error) {
      sampled_.push_back({keys, {}, error.what()});
    }
  }
  std::ranges::stable_partition(sampled_,
                                [](const Known& known) { return known.layout.has_value(); });
}

/// Without the choices of keys that these records lack.
FeedOptions JsonLayouts::options_for(std::span<const std::string> names) const {
  FeedOptions options = options_;
  options.format = "table";
  options.columns.clear();
  const std::vector<std::string_view> views(names.begin(), names.end());
  for (const ColumnChoice& choice : parse_column_choices(options_.columns)) {
    if (choice.column.empty() || choice.place_in(views) != TableLayout::absent)
      options.columns += fmt::format("{}={},", name_of(choice.role), choice.column);
  }
  return options;
}

TableLayout JsonLayouts::roles_by_name(Keys keys) const {
  const TableSample sample{.names = names_of(keys, options_)};
  return find_roles(sample, options_for(sample.names));
}

/// The commonest tick's layout, for records that have all its keys and no other with a role.
std::optional<TableLayout> JsonLayouts::like_typical(Keys keys) const {
  if (sampled_.empty()) return {};
  const Known& typical = sampled_[0];
  std::optional<TableLayout> layout = typical.layout;
  if (!layout) return {};
  layout->names = names_of(keys, options_);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (role_named(layout->names[i]) && std::ranges::count(typical.keys, keys[i]) == 0) return {};
  }
  for (std::size_t& column : layout->columns) {
    if (column == TableLayout::absent) continue;
    column = static_cast<std::size_t>(std::ranges::find(keys, typical.keys[column]) - keys.begin());
    if (column == keys.size()) return {};
  }
  return layout;
}

std::optional<TableLayout> JsonLayouts::work_out(Keys keys) {
  const auto sampled = std::ranges::find_if(
      sampled_, [keys](const Known& known) { return std::ranges::equal(known.keys, keys); });
  if (sampled != sampled_.end() && !sampled->layout) throw std::invalid_argument(sampled->fault);
  std::optional<TableLayout> found =
      sampled != sampled_.end() ? sampled->layout : like_typical(keys);
  TableLayout roles = found ? std::move(*found) : roles_by_name(keys);
  const auto refuse = [&roles](std::string_view lacking) {
    return std::invalid_argument(
        fmt::format("the keys {} have no {}; --columns gives keys their roles, as in --columns "
                    "time=at,price=rate",
                    in_quotes(fmt::format("{}", fmt::join(roles.names, ","))), lacking));
  };
  if (!has_values(roles)) {
    const bool bare =
        std::ranges::count_if(keys, std::not_fn(is_nested)) == (roles.has(Role::symbol) ? 2 : 1);
    if (roles.has(Role::type) || !roles.has(Role::time)) return {};
    if (!roles.has(Role::symbol) && (!bare || has_values_ || has_symbols_)) return {};
    if (!bare || has_values_) throw refuse("price, size, side, bid or ask");
  }
  if (!roles.has(Role::time)) throw refuse("time");
  if (!roles.has(Role::symbol) && has_symbols_) throw refuse("symbol");
  // After a whole quote, one side may come alone.
  if (roles.has(Role::bid) != roles.has(Role::ask) && !has_quotes_)
    throw refuse(roles.has(Role::bid) ? "ask" : "bid");
  has_values_ |= has_values(roles);
  has_symbols_ |= roles.has(Role::symbol);
  has_quotes_ |= roles.has(Role::bid);
  return roles;
}

const TableLayout* JsonLayouts::of(Keys keys) {
  auto found = std::ranges::find_if(
      known_, [keys](const Known& known) { return std::ranges::equal(known.keys, keys); });
  if (found == known_.end()) {
    Known added{{keys.begin(), keys.end()}, work_out(keys)};
    if (known_.size() == most_key_sets) known_.pop_back();
    found = known_.insert(known_.end(), std::move(added));
  }
  const std::optional<TableLayout>& layout = found->layout;
  return layout ? &*layout : nullptr;
}

TableLayout JsonLayouts::typical(const RowReader& rows) const {
  TableLayout layout;
  const std::optional<TableLayout> sampled = sampled_.empty() ? std::nullopt : sampled_[0].layout;
  try {
    layout = sampled ? *sampled : roles_by_name(rows.keys());
  } catch (const std::invalid_argument&) {
    layout.names = names_of(rows.keys(), options_);
  }
  layout.format = rows.lines().unit() == "line" ? "JSON Lines" : "JSON";
  return layout;
}

void JsonLayouts::find_kinds(const RowReader& first, const Location& location,
                             InputInfo& info) const {
  constexpr int most_records = 20'000;
  info.trades = info.prices = info.sizes = info.sides = info.quotes = false;
  JsonLayouts layouts = *this;
  std::string fault;
  const auto keep_first = [&fault](const std::string& text) {
    if (fault.empty()) fault = text;
  };
  const auto see = [&](const RowReader& rows) {
    try {
      if (const TableLayout* const layout = layouts.of(rows.keys())) add_kinds(info, *layout);
    } catch (const std::invalid_argument& error) {
      keep_first(fmt::format("{}: {}", rows.place(), error.what()));
    }
  };
  see(first);
  if (!location.is_file()) {
    if (!info.trades) info.trades = info.prices = info.sizes = info.sides = true;
    return;
  }
  SecondReader second(location, options_);
  for (int record = 0; record < most_records && !(info.trades && info.quotes); ++record) {
    try {
      if (!second.rows().next()) break;
      see(second.rows());
    } catch (const BadRow& error) {
      keep_first(error.what());
    } catch (const std::runtime_error& error) {
      keep_first(error.what());
      break;
    }
  }
  if (!info.trades && !info.quotes)
    throw std::runtime_error(fault.empty() ? no_json_tick(first) : fault);
}

std::string no_json_tick(const RowReader& rows) {
  return rows.name() +
         ": it is JSON, but has no trades or quotes; --columns gives keys their roles, as in "
         "--columns time=at,price=rate" +
         std::string(json_shape_advice);
}

bool holds_json_records(Bytes& text, bool is_file) {
  constexpr std::size_t most = RowReader::max_line_length;
  const auto start_of = [](std::string_view held) {
    if (held.starts_with("\xef\xbb\xbf")) held.remove_prefix(3);
    return held.substr(std::min(held.find_first_not_of(" \t\r\n"), held.size()));
  };
  std::string_view start = start_of(text.held());
  if (!start.starts_with('[') && !start.starts_with('{')) return false;
  start = start_of(is_file ? text.peek(most) : text.peek_line(most)).substr(0, most);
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
  for (const std::string_view line : split(is_file ? start : first, '\n')) {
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
