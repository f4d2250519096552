#include "base/read_control.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include <feeds/slot.hpp>
#include <feeds/text.hpp>

namespace durcast::detail {

void ReadControl::note(std::string text, Note::Severity severity) {
  constexpr std::size_t most = 50;
  const std::scoped_lock lock(mutex_);
  if (notes_.size() < most && std::ranges::find(notes_, text, &Note::text) == notes_.end()) {
    notes_.push_back({severity, std::move(text)});
  }
}

bool ReadControl::observe_venue(Symbol symbol, std::string_view venue) {
  std::unique_lock lock(mutex_);
  std::string& first = slot(venues_, symbol.index());
  if (first.empty()) first = venue;
  if (first == venue || std::exchange(pools_venues_, true)) return pools_venues_;
  const std::string text = fmt::format(
      "trades on {} and {}, and on any other venues, are taken together; `venues` chooses one",
      in_quotes(first), in_quotes(venue));
  lock.unlock();
  warn(text);
  return true;
}

void ReadControl::leave_out(std::string_view reason, std::string_view place) {
  const std::scoped_lock lock(mutex_);
  auto known = std::ranges::find(omissions_, reason, &Omission::reason);
  if (known == omissions_.end()) {
    known = omissions_.insert(known, {std::string(reason), std::string(place)});
  }
  ++known->count;
}

void ReadControl::skip_bad_row(std::string_view error) {
  ++bad_rows;
  leave_out("that could not be read", error);
}

std::vector<Note> ReadControl::notes(bool with_omissions) const {
  const std::scoped_lock lock(mutex_);
  std::vector<Note> all = notes_;
  if (!with_omissions) return all;
  for (const auto& [reason, first, count] : omissions_) {
    all.push_back({.text = fmt::format("left out {} row{} {}{}{}", count, count == 1 ? "" : "s",
                                       reason, first.empty() ? "" : "; the first is ", first)});
  }
  return all;
}

void ReadControl::reset() {
  const std::scoped_lock lock(mutex_);
  bytes_read = bytes_total = bad_rows = 0;

  omissions_.clear();
}

}  // namespace durcast::detail
