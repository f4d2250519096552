#pragma once

#include "formats/event_reader.hpp"

namespace durcast::detail {

/// Throws std::invalid_argument.
void check_reading_options(const FeedOptions& options);
/// Opens an input in the format that the options name, or else that its content and name show.
std::unique_ptr<EventReader> open_reader(const Location& location, ReadControl& control);
/// Opens an input as delimited text, with the reader on its first row.
RowReader open_rows(const Location& location, ReadControl& control);

/// Reads a file's rows a second time, to look ahead in it, and counts nothing.
class SecondReader {
 public:
  /// It stands on this line, or else on the first row.
  SecondReader(const Location& location, const FeedOptions& options, std::uint64_t line = 0);
  RowReader& rows() { return rows_; }

 private:
  ReadControl control_;
  RowReader rows_;
};

/// An input has no ticks by its nature, and among others is passed over.
struct NoTicks : std::runtime_error {
  using std::runtime_error::runtime_error;
};

std::unique_ptr<EventReader> open_journal(const Location& location, std::unique_ptr<Bytes> bytes,
                                          ReadControl& control);
std::unique_ptr<EventReader> open_dbn(const Location& location, std::unique_ptr<Bytes> bytes,
                                      ReadControl& control);

/// Parquet is read from its end, so a file that is packed, or inside another, is copied out first.
/// `bytes` are the input's, and unread.
Location as_bare_parquet(const Location& location, Bytes& bytes, ReadControl& control);
// These take a frame, or a bare Parquet file.
std::unique_ptr<EventReader> open_typed_table(const Location& table, ReadControl& control);
RowReader open_typed_rows(const Location& table, ReadControl& control);

bool is_recording(Bytes& bytes);
std::unique_ptr<EventReader> open_recording(const Location& location, std::unique_ptr<Bytes> bytes,
                                            ReadControl& control);

// Each of these takes a reader that stands on its first row.

/// Chooses among the formats below.
std::unique_ptr<EventReader> open_row_format(RowReader rows, const Location& location,
                                             ReadControl& control);

/// Reads a plain or a vendor's table. It passes over a title, if the reader can wait for more rows.
std::unique_ptr<RowEventReader> open_table(RowReader rows, const Location& location,
                                           ReadControl& control);

bool is_databento_csv(const RowReader& rows);
std::unique_ptr<EventReader> open_databento_csv(RowReader rows, ReadControl& control);

bool is_duration_series(const RowReader& rows);
std::unique_ptr<EventReader> open_duration_series(RowReader rows);

bool is_lobster(const RowReader& rows, const Location& location);
/// Finds the other file of the pair. `info().name` is the message file, whichever was given.
std::unique_ptr<EventReader> open_lobster(RowReader rows, const Location& location,
                                          ReadControl& control);

}  // namespace durcast::detail
