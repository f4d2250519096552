#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <durcast/feeds/detail/order_watch.hpp>
#include <durcast/feeds/detail/text/row_reader.hpp>
#include <durcast/feeds/detail/text/stamp.hpp>
#include <durcast/feeds/feed.hpp>

namespace durcast::detail {

/// One input in one format.
class Source {
 public:
  static constexpr std::size_t batch_size = 2048;

  virtual ~Source() = default;
  [[nodiscard]] virtual InputInfo info() const = 0;
  /// Sets the zone of stamps that have none. Formats with a zone of their own ignore it.
  virtual void use_zone(const Zone& /*zone*/) {}
  /// Puts about `batch_size` events into an empty list, waiting only for the first row; false at
  /// the end.
  virtual bool read(std::vector<Event>& events) = 0;
  /// Appends a ready series.
  virtual void read_durations(std::vector<double>& /*seconds*/) {}
};

/// The base of the formats that turn each row of text into events.
class RowSource : public Source {
 public:
  bool read(std::vector<Event>& events) final;
  /// Appends the events of the rows that have arrived, up to about `batch_size`. A row that cannot
  /// be read goes to the handler or, without one, throws.
  void read_arrived(std::vector<Event>& events,
                    const std::function<void(const BadRow&)>& on_bad_row);

  RowReader& rows() { return rows_; }
  [[nodiscard]] const RowReader& rows() const { return rows_; }

 protected:
  RowSource(RowReader rows, ReadControl& control);
  /// Appends the current row's events. A std::invalid_argument is reported at that row.
  virtual void decode(std::vector<Event>& events) = 0;
  virtual void finish() {}
  [[nodiscard]] ReadControl& control() const { return control_; }

 private:
  RowReader rows_;
  ReadControl& control_;
  std::function<void(const BadRow&)> on_bad_row_;
  OrderWatch order_;
};

std::unique_ptr<Source> open_journal(const Location& location, std::unique_ptr<Bytes> bytes,
                                     ReadControl& control);

bool is_recording(std::string_view start);
std::unique_ptr<Source> open_recording(const Location& location, std::unique_ptr<Bytes> bytes,
                                       ReadControl& control);

/// A reader that stands on the input's first row.
RowReader open_rows(const Location& location, std::unique_ptr<Bytes> bytes);

// Each of these takes a reader that stands on its first row.

std::unique_ptr<RowSource> open_table(RowReader rows, ReadControl& control);

bool is_duration_series(const RowReader& rows);
std::unique_ptr<Source> open_duration_series(RowReader rows);

bool is_lobster(const RowReader& rows);
/// Finds the other file of the pair. `info().name` is the message file, whichever was given.
std::unique_ptr<Source> open_lobster(RowReader rows, ReadControl& control);

}  // namespace durcast::detail
