#include "events/event_reader.hpp"

#include <stdexcept>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {

RowEventReader::RowEventReader(std::unique_ptr<Rows> rows, ReadControl& control)
    : rows_(std::move(rows)), control_(control) {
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
      if (!rows_->next_arrived()) return;
      try {
        decode(events);
      } catch (const std::invalid_argument& error) {
        rows_->place().fail(error.what());
      }
    } catch (const BadRow& error) {
      events.resize(first + lines_.size());
      if (!on_bad_row) refuse(error);
      on_bad_row(error);
    } catch (const AmbiguousInput& error) {
      events.resize(first + lines_.size());
      throw std::runtime_error(fmt::format("{}: {}", rows_->place().text(), error.what()));
    }
    has_good_row_ = true;
    while (first + lines_.size() < events.size()) lines_.push_back(rows_->place().number);
    decode_more(events, lines_);
  }
}

// Suggests `skip_bad_rows` only for an isolated fault. A fault in the first row, or one whose
// message names an option, probably affects every row.
void RowEventReader::refuse(const BadRow& error) const {
  const std::string_view text = error.what();
  const bool is_one_row = has_good_row_ && text.find('`') == std::string_view::npos;
  throw BadRow(
      fmt::format("{}{}", text, is_one_row ? "; `skip_bad_rows` passes over such rows" : ""));
}

bool RowEventReader::read(std::vector<Event>& events) {
  do {
    read_arrived(events, on_bad_row_);
    if (!lines_.empty()) return true;
  } while (rows_->refill());
  const std::size_t first = events.size();
  finish(events);
  lines_.assign(events.size() - first, rows_->place().number);
  return false;
}

std::uint64_t venue_code(std::string_view name) {
  return checksum(name) | (std::uint64_t{1} << 32);
}

}  // namespace durcast::detail
