#pragma once

#include "decoding/number_reader.hpp"
#include "decoding/reading.hpp"
#include "finding/sample.hpp"

namespace durcast::detail {

/// Works out how to read a table, from its names, its values, its vendor's rules and the options.
/// Throws std::invalid_argument with the cause, if it holds no ticks or can be read in two ways.
Reading find_reading(const TableSample& sample, const FeedOptions& options);

/// A look-ahead over these columns of the sample. The sample must outlive the result.
LookAhead look_ahead_in(const TableSample& sample, std::vector<std::size_t> columns);

/// Whether the first `rows` rows give the same events under both readings, comparing only the
/// `needed` values. Unless `strict`, the second reading may accept a row that the first refuses.
bool give_same_events(const Reading& first, const Reading& second, const TableSample& sample,
                      std::size_t rows, const FeedOptions& options, NeededValues needed,
                      bool strict);

}  // namespace durcast::detail
