#pragma once

#include "events/event_reader.hpp"

namespace durcast::detail {

/// Throws std::invalid_argument.
void check_reading_options(const FeedOptions& options);
/// Opens an input in the format that the options name, or else that its content and name show.
std::unique_ptr<EventReader> open_reader(const Location& location, ReadControl& control);
/// Opens an input as text, before its first line.
LineReader open_lines(const Location& location, ReadControl& control);

/// Thrown for an input that holds no ticks. A feed with other inputs skips it with a warning.
struct NoTicks : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Makes the parts of each rotated journal one input, since merging them by time would change the
/// order in which the events came.
void chain_journal_parts(std::vector<Location>& locations);
std::unique_ptr<EventReader> open_journal(const Location& location, std::unique_ptr<Bytes> bytes,
                                          ReadControl& control);
std::unique_ptr<EventReader> open_dbn(const Location& location, std::unique_ptr<Bytes> bytes,
                                      ReadControl& control);

bool is_recording(Bytes& bytes);
std::unique_ptr<EventReader> open_recording(const Location& location, std::unique_ptr<Bytes> bytes,
                                            ReadControl& control);

std::unique_ptr<EventReader> open_databento_csv(std::unique_ptr<Rows> rows, ReadControl& control);

bool is_duration_series(Rows& rows, const FeedOptions& options);
std::unique_ptr<EventReader> open_duration_series(std::unique_ptr<Rows> rows, ReadControl& control);

bool is_lobster(LineReader& lines, const Location& location);
/// Finds the other file of the pair. `info().name` is the message file, whichever was given.
std::unique_ptr<EventReader> open_lobster(LineReader lines, const Location& location,
                                          ReadControl& control);

}  // namespace durcast::detail
