#pragma once

#include <stdexcept>

#include "table/layout.hpp"

namespace durcast::detail {

/// The start of a table, as text, whatever it is stored as.
struct TableSample {
  /// More rows than this tell little more.
  static constexpr std::size_t most_rows = 1000;

  /// Empty names, if it has no header.
  std::vector<std::string> names;
  /// Each as wide as `names`, with an empty text for a null. None, for a pipe or a socket.
  std::vector<std::vector<std::string>> rows;
  bool has_header = true;
  /// The table has no more rows than these.
  bool whole = false;
  /// The lines above the header.
  std::string title;
};

/// No column was found for a role that a tick needs.
struct MissingColumn : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// Works out how to read a table, from its names, its values, its vendor's rules and the options.
/// Throws std::invalid_argument with the cause, if it holds no ticks or can be read in two ways.
TableLayout find_columns(const TableSample& sample, const std::string& file_name,
                         const FeedOptions& options);

/// The same with no vendor's rules, and only as far as it gets: the roles need not make a tick.
TableLayout find_roles(const TableSample& sample, const FeedOptions& options);

}  // namespace durcast::detail
