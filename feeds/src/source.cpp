#include <durcast/feeds/detail/source.hpp>

#include <fmt/format.h>

#include <stdexcept>

namespace durcast::detail {

RowSource::RowSource(RowReader rows, ReadControl& control)
    : rows_(std::move(rows)), control_(control) {
  if (control.options.skip_bad_rows) {
    on_bad_row_ = [&control](const BadRow& error) { control.skip_bad_row(error.what()); };
  }
}

void RowSource::read_arrived(std::vector<Event>& events,
                             const std::function<void(const BadRow&)>& on_bad_row) {
  while (events.size() < batch_size) {
    const std::size_t first = events.size();
    try {
      if (!rows_.next_buffered()) return;
      try {
        decode(events);
      } catch (const std::invalid_argument& error) {
        rows_.fail(error.what());
      }
    } catch (const BadRow& error) {
      events.resize(first);
      if (!on_bad_row) throw;
      on_bad_row(error);
    }
    for (std::size_t i = first; i < events.size(); ++i) order_.see(events[i], rows_.line());
  }
}

bool RowSource::read(std::vector<Event>& events) {
  do {
    read_arrived(events, on_bad_row_);
    if (!events.empty()) return true;
  } while (rows_.lines().refill());
  finish();
  order_.check(rows_.name());
  return false;
}

RowReader open_rows(const Location& location, std::unique_ptr<Bytes> bytes) {
  const std::string_view start = bytes->held();
  if (start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff")) {
    throw std::runtime_error(location.name + ": it is UTF-16 text; save it as UTF-8");
  }
  if (start.substr(0, start.find_first_of("\r\n")).find('\0') != std::string_view::npos) {
    throw std::runtime_error(location.name + ": it is not text, or any format that durcast reads");
  }
  RowReader rows(location.name, std::move(bytes));
  if (!rows.next()) throw std::runtime_error(location.name + ": it is empty");
  rows.keep_delimiter();
  return rows;
}

void OrderWatch::check(const std::string& name) const {
  if (late_ * 100 <= events_) return;
  throw std::runtime_error(fmt::format(
      "{}, line {}: {} comes after {}. In all {} of {} events ({:.1f}%) are out of order, and the "
      "limit is 1%; sort the file by time",
      name, first_.line, to_string(first_.time), to_string(first_.after), late_, events_,
      100.0 * static_cast<double>(late_) / static_cast<double>(events_)));
}

}  // namespace durcast::detail
