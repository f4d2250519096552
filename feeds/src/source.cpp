#include <durcast/feeds/detail/source.hpp>

#include <fmt/format.h>

#include <stdexcept>

namespace durcast::detail {

bool RowSource::read(std::vector<Event>& events) {
  if (!rows_.next()) {
    finish();
    order_.check(rows_.name());
    return false;
  }
  do {
    const std::size_t first = events.size();
    try {
      decode(events);
    } catch (const std::invalid_argument& error) {
      events.resize(first);
      rows_.fail(error.what());
    }
    for (std::size_t i = first; i < events.size(); ++i) order_.see(events[i], rows_.line());
  } while (events.size() < batch_size && rows_.next_buffered());
  return true;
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
