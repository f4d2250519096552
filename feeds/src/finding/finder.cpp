#include "finding/finder.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "decoding/row_decoder.hpp"
#include "finding/search.hpp"

namespace durcast::detail {
namespace {

void require_ticks(const Evidence& table) {
  if (!table.has(Role::time)) {
    // Some venues use timestamps as trade ids, but other ids only resemble them, so ask the user.
    const Column* const ids = table.find([&](const Column& column) {
      return column.rank(Role::id) != NameRank::none &&
             table.clock(column).kind == Clock::Kind::stamp;
    });
    if (ids == nullptr) throw table.missing("no column is named time or DT");
    const Reading names{.names = table.sample.names};
    throw MissingColumn(fmt::format(
        "no column is named time, and {} could be stamps from {} or only ids; if they are stamps, "
        "give `columns={}`",
        names.label(ids->index), to_string(std::ranges::max(table.clock(*ids).times)).substr(0, 4),
        names.choice(Role::time, ids->index)));
  }
  if (table.has(Role::bid) != table.has(Role::ask))
    throw table.missing(table.has(Role::bid) ? "bid has no ask" : "ask has no bid");
  // A table with only times and unknown columns is refused. Otherwise quotes under unfamiliar
  // names, or other messages, would be read as trades.
  const auto covariates = covariate_columns(table.options.covariates, table.sample.names);
  const auto is_unknown = [&](const Column& column) {
    if (std::ranges::count(covariates, column.index) > 0) return false;
    const bool is_index =
        table.sample.has_header &&
        (column.plain.empty() || column.plain.starts_with("unnamed") || column.plain == "index");
    return column.is_unnamed() && !is_index && !table.sample.constants.contains(column.index);
  };
  if (!table.roles.has_trade_values() && !table.has(Role::bid) && table.options.columns.empty() &&
      (table.find_free(is_unknown) != nullptr || (table.sample.sparse && table.has(Role::type))))
    throw table.missing("no column is named price, volume, side, bid or ask, and some are unknown");
}

/// The roles that rest on values alone, as --columns would give them.
std::vector<std::string> guesses_in(const Evidence& table, const Reading& reading) {
  std::vector<std::string> guesses;
  for (std::size_t index = 0; index < role_names.size(); ++index) {
    const auto role = static_cast<Role>(index);
    if (table.has(role) && !table.is_chosen(role) && table.of(role).is_unnamed() &&
        table.of(role).rank(role) == NameRank::none && role != Role::type &&
        !table.of(role).is_called(table.vendor.id_name))
      guesses.push_back(reading.choice(role, table.roles[role]));
  }
  return guesses;
}

/// The whole reading that follows from the evidence's roles.
Reading reading_of(const Evidence& table, const Assignment& assignment) {
  const TableSample& sample = table.sample;
  Reading reading{.format = std::string(sample.format),
                  .names = sample.names,
                  .has_header = sample.has_header,
                  .roles = table.roles,
                  .reasons = assignment.reasons,
                  .sparse = sample.sparse,
                  .newest_first = table.newest_first};
  for (std::size_t role = 0; role < role_names.size(); ++role) {
    if (table.is_chosen(static_cast<Role>(role))) reading.reasons.at(role) = "`columns` says so";
  }
  find_row_meaning(table, reading);
  if (!table.has(Role::time)) return reading;
  find_zone(table, reading);
  reading.stamps.are_dated = table.clock(table.of(Role::time)).kind == Clock::Kind::stamp;
  apply_vendor(table.vendor, sample.file_name, reading);
  find_stamp_form(table, reading);
  return reading;
}

/// As --columns would give these roles.
std::string choices_of(const Reading& names, const Roles& roles, std::span<const Role> differing) {
  std::vector<std::string> parts;
  for (const Role role : differing)
    parts.push_back(roles.has(role) ? names.choice(role, roles[role])
                                    : fmt::format("{}=", name_of(role)));
  return fmt::format("`columns={}`", fmt::join(parts, ","));
}

std::string both_readings(const TableSample& sample, const Reading& best, const Rival& rival) {
  const Role role = rival.differences[0];
  const auto shown = [&](std::size_t column) {
    return best.label(column) +
           (sample.rows() == 0 ? "" : " (" + in_quotes(sample.cell(0, column).label()) + ')');
  };
  const Roles& other = rival.assignment.roles;
  std::string cause = "it can be read in two ways that give different ticks";
  if (best.roles.has(role) && other.has(role)) {
    cause = fmt::format("columns {} and {} could both be the {}", shown(best.roles[role]),
                        shown(other[role]), name_of(role));
  } else if (best.roles.has(role)) {
    cause = fmt::format("column {} may be the {}, since {}", shown(best.roles[role]), name_of(role),
                        best.reasons.at(static_cast<std::size_t>(role)));
  }
  return fmt::format("{}; choose with {} or {}", cause,
                     choices_of(best, best.roles, rival.differences),
                     choices_of(best, other, rival.differences));
}

/// The first rival within `close_margin` that gives different events, or null. Overwrites
/// `table.roles`.
const Rival* close_rival(Evidence& table, const Reading& best, std::span<const Rival> rivals) {
  const TableSample& sample = table.sample;
  for (const Rival& rival : rivals) {
    if (rival.behind >= close_margin) break;
    if (sample.whole && sample.rows() == 0) return &rival;
    table.roles = rival.assignment.roles;
    const Reading other = reading_of(table, search_roles(table, rival.differences).best);
    if (!give_same_events(best, other, sample, sample.rows(), table.options, {}, true))
      return &rival;
  }
  return nullptr;
}

/// Describes the best rival, ignoring rivals that only leave a role unassigned.
std::string runner_up_in(const Reading& best, std::span<const Rival> rivals) {
  const auto found = std::ranges::find_if(rivals, [](const Rival& rival) {
    return std::ranges::any_of(rival.differences,
                               [&](Role role) { return rival.assignment.roles.has(role); });
  });
  if (found == rivals.end()) return {};
  return fmt::format("{}, {} points behind",
                     choices_of(best, found->assignment.roles, found->differences), found->behind);
}

Reading find_without(const TableSample& sample, const FeedOptions& options,
                     std::vector<Role> closed) {
  Evidence table(sample, options);
  if (!table.vendor.refusal.empty()) throw std::invalid_argument(std::string(table.vendor.refusal));
  const SearchResult found = search_roles(table, closed);
  require_ticks(table);
  Reading reading = reading_of(table, found.best);
  std::ranges::move(check_reading(table, reading), back_inserter(reading.notes));
  const auto error = std::ranges::find(reading.notes, Note::Severity::error, &Note::severity);
  if (error != reading.notes.end()) throw std::invalid_argument(error->text);
  if (const auto guesses = guesses_in(table, reading); !guesses.empty()) {
    reading.notes.push_back(
        {Note::Severity::note,
         fmt::format("its values suggest `columns={}`, and it is read so; `inspect()` says why",
                     fmt::join(guesses, ","))});
  }
  reading.runner_up = runner_up_in(reading, found.rivals);

  const auto is_guessed = [&](Role role) {
    return table.has(role) && table.of(role).rank(role) == NameRank::none;
  };
  const bool guessed_size = is_guessed(Role::volume);
  const bool guessed_side = is_guessed(Role::side);
  const Rival* const rival = close_rival(table, reading, found.rivals);
  if (rival == nullptr) return reading;
  const std::string choice = both_readings(sample, reading, *rival);
  // A trade is usable without its size or side, so a tied guess at either is dropped with a
  // warning.
  const Role role = rival->differences[0];
  if (!(role == Role::volume && guessed_size) && !(role == Role::side && guessed_side))
    throw std::invalid_argument(choice);
  closed.push_back(role);
  reading = find_without(sample, options, std::move(closed));
  reading.notes.push_back(
      {Note::Severity::warning, fmt::format("no {} is read, since {}", name_of(role), choice)});
  return reading;
}

bool are_alike(const Event& one, const Event& other, NeededValues needed) {
  // A negative size makes the engine skip the trade, whatever its streams are.
  return one.kind == other.kind && one.symbol == other.symbol && one.time == other.time &&
         (!needed.prices ||
          (one.price == other.price && one.bid == other.bid && one.ask == other.ask)) &&
         (needed.sizes ? one.size == other.size : (one.size < Size{}) == (other.size < Size{})) &&
         (!needed.sides || one.side == other.side);
}

}  // namespace

Reading find_reading(const TableSample& sample, const FeedOptions& options) {
  return find_without(sample, options, {});
}

LookAhead look_ahead_in(const TableSample& sample, std::vector<std::size_t> columns) {
  return [&sample, columns = std::move(columns)](std::uint64_t /*rows*/, const auto& settles) {
    for (std::size_t row = 0; row < sample.rows(); ++row) {
      for (const std::size_t column : columns) {
        if (settles(sample.cell(row, column).text)) return;
      }
    }
  };
}

bool give_same_events(const Reading& first, const Reading& second, const TableSample& sample,
                      std::size_t rows, const FeedOptions& options, NeededValues needed,
                      bool strict) {
  if (rows == 0) return true;
  ReadControl quiet;
  quiet.options = options;
  quiet.options.needed = needed;
  quiet.options.covariates.clear();
  const RowDecoder::Context context{.delimiter = ',',
                                    .look_ahead = [&sample](std::vector<std::size_t> columns) {
                                      return look_ahead_in(sample, std::move(columns));
                                    }};
  RowDecoder one(first, context, quiet);
  RowDecoder other(second, context, quiet);
  const auto events_of = [&](RowDecoder& decoder,
                             std::size_t row) -> std::optional<std::vector<Event>> {
    std::vector<Event> events;
    try {
      decoder.decode(sample.row(row), events);
    } catch (const std::exception&) {
      return {};
    }
    if (!needed.prices)
      std::erase_if(events, [](const Event& event) { return event.kind == EventKind::quote; });
    return events;
  };
  for (std::size_t row = 0; row < rows; ++row) {
    const auto before = events_of(one, row);
    const auto after = events_of(other, row);
    if (!before && (!after || !strict)) continue;
    const auto alike = [needed](const Event& left, const Event& right) {
      return are_alike(left, right, needed);
    };
    if (!before || !after || !std::ranges::equal(*before, *after, alike)) return false;
  }
  return true;
}

}  // namespace durcast::detail
