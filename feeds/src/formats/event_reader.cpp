#include "formats/event_reader.hpp"

#include <stdexcept>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {

RowEventReader::RowEventReader(RowReader rows, ReadControl& control)
    : rows_(std::move(rows)), control_(control) {
  rows_.keep_delimiter();
  if (control.options.skip_bad_rows) {
    on_bad_row_ = [&control](const BadRow& error) { control.skip_bad_row(error.what()); };
  }
}

void RowEventReader::read_arrived(std::vector<Event>& events,
                                  const std::function<void(const BadRow&)>& on_bad_row) {
  const std::size_t first = events.size();
  lines_.clear();
  while (events.size() < batch_size) {
    try {
      if (!rows_.next_buffered()) return;
      try {
        decode(events);
      } catch (const std::invalid_argument& error) {
        rows_.fail(error.what());
      }
    } catch (const BadRow& error) {
      events.resize(first + lines_.size());
      if (!on_bad_row) throw;
      on_bad_row(error);
    } catch (const AmbiguousInput& error) {
      events.resize(first + lines_.size());
      throw std::runtime_error(fmt::format("{}: {}", rows_.place(), error.what()));
    }
    while (first + lines_.size() < events.size()) lines_.push_back(rows_.line());
    decode_more(events, lines_);
  }
}

bool RowEventReader::read(std::vector<Event>& events) {
  do {
    read_arrived(events, on_bad_row_);
    if (!lines_.empty()) return true;
  } while (rows_.lines().refill());
  finish();
  return false;
}

std::uint64_t venue_code(std::string_view name) {
  return checksum(name) | (std::uint64_t{1} << 32);
}

}  // namespace durcast::detail
