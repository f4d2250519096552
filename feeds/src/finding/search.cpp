#include "finding/search.hpp"

#include <algorithm>

namespace durcast::detail {
namespace {

/// The roles of a group depend on each other or compete for the same columns, so every way of
/// giving them out is scored. A group's rules may rely on the groups before it.
const std::vector<std::vector<Role>>& groups() {
  static const std::vector<std::vector<Role>> all = {
      {Role::symbol},
      {Role::contract, Role::suffix},
      {Role::time, Role::date, Role::subsecond},
      {Role::bid, Role::ask, Role::price},
      {Role::venue},
      {Role::condition},
      {Role::correction},
      {Role::flags},
      {Role::type},
      {Role::buyer_is_maker, Role::side, Role::maker_side},
      {Role::total_volume, Role::volume},
      {Role::id}};
  return all;
}

/// More candidates for one role than this are a tie in any case.
constexpr std::size_t most_candidates = 8;

struct Score {
  int points = 0;
  std::string reason;

  void add(int weight, std::string_view why) {
    points += weight;
    if (!why.empty())
      reason.append(reason.empty() ? "" : weight < 0 ? ", though " : ", and ").append(why);
  }
};

Score score_of_name(const Evidence& table, const Column& column, Role role) {
  // A column that is blank in the first rows may yet be the one, unless these are all the rows.
  constexpr int for_no_values = -50;
  const NameRank rank = column.rank(role);
  if (rank == NameRank::none || (rank == NameRank::hint && column.is_blank())) return {};
  Score score{points_for_a_rank * static_cast<int>(rank),
              rank == NameRank::hint    ? "its name and its values suggest it"
              : table.sample.has_header ? "its name says so"
                                        : "the vendor's files have it there"};
  // A table's own column outranks a key in the name of its folder.
  if (table.sample.constants.contains(column.index)) score.add(for_no_values, "");
  if (column.is_blank() && role != Role::time && (table.sample.whole || table.sample.sparse))
    score.add(for_no_values, "");
  return score;
}

bool applies(const Rule& rule, const Evidence& table, const Column& column) {
  const NameRank rank = column.rank(rule.role);
  if (rule.on == Rule::On::unnamed_column) return column.is_unnamed() && table.may_guess();
  return rule.on != Rule::On::lesser_name ||
         (rank != NameRank::none && rank < NameRank::usual && !column.is_blank());
}

Score score_of(const Evidence& table, const Column& column, Role role) {
  Score score = score_of_name(table, column, role);
  for (const bool weighs : {false, true}) {
    for (const auto rules :
         {instrument_rules(), time_rules(), price_rules(), side_rules(), size_rules()}) {
      for (const Rule& rule : rules) {
        if (weighs && score.points <= 0) return {};
        if (rule.role == role && (rule.on >= Rule::On::candidate) == weighs &&
            applies(rule, table, column) && rule.holds(table, column))
          score.add(rule.weight, rule.reason);
      }
    }
  }
  return score;
}

/// Appends to `found` every assignment of the `open` roles, each to a candidate or to no column.
void enumerate_assignments(Evidence& table, std::span<const Role> open, Assignment so_far,
                           std::vector<Assignment>& found) {
  if (open.empty()) {
    so_far.roles = table.roles;
    found.push_back(std::move(so_far));
    return;
  }
  const Role role = open.front();
  std::vector<std::pair<Score, std::size_t>> candidates;
  for (const Column& column : table.columns()) {
    Score score = table.roles.uses(column.index) ? Score{} : score_of(table, column, role);
    if (score.points > 0) candidates.emplace_back(std::move(score), column.index);
  }
  std::ranges::stable_sort(candidates, std::greater{},
                           [](const auto& one) { return one.first.points; });
  candidates.resize(std::min(candidates.size(), most_candidates));
  candidates.emplace_back(Score{}, no_column);
  for (auto& [score, column] : candidates) {
    Assignment next = so_far;
    next.score += score.points;
    next.reasons.at(static_cast<std::size_t>(role)) = std::move(score.reason);
    table.roles[role] = column;
    enumerate_assignments(table, open.subspan(1), std::move(next), found);
  }
}

}  // namespace

SearchResult search_roles(Evidence& table, std::span<const Role> closed) {
  SearchResult result;
  table.order_rows();
  for (std::vector<Role> open : groups()) {
    const bool orders_rows = std::ranges::any_of(open, [](Role role) {
      return role == Role::symbol || role == Role::suffix || role == Role::time;
    });
    std::erase_if(open, [&](Role role) {
      return table.has(role) || table.is_chosen(role) || std::ranges::count(closed, role) > 0;
    });
    std::vector<Assignment> found;
    enumerate_assignments(table, open, result.best, found);
    std::ranges::stable_sort(found, std::greater{}, &Assignment::score);
    result.best = found.front();
    for (Assignment& other : std::span(found).subspan(1)) {
      Rival rival{std::move(other), open, 0};
      rival.behind = result.best.score - rival.assignment.score;
      std::erase_if(rival.differences, [&](Role role) {
        return rival.assignment.roles[role] == result.best.roles[role];
      });
      result.rivals.push_back(std::move(rival));
    }
    table.roles = result.best.roles;
    if (orders_rows) table.order_rows();
  }
  std::ranges::stable_sort(result.rivals, {}, &Rival::behind);
  return result;
}

}  // namespace durcast::detail
