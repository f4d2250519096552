#include <durcast/feeds/detail/row_reader.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <utility>

#include <durcast/feeds/detail/text.hpp>

namespace durcast::detail {
namespace {

char likeliest_delimiter(std::string_view line) {
  constexpr std::string_view candidates = ",;\t|";
  return *std::ranges::max_element(candidates, {},
                                   [line](char c) { return std::ranges::count(line, c); });
}

}  // namespace

RowReader::RowReader(const std::string& path, std::string name, ReadControl& control)
    : name_(std::move(name)), buffer_(2 * max_line_length) {
  try {
    source_ = open_bytes(path, control);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", name_, error.what()));
  }
  read_preamble();
  if (!next()) throw std::runtime_error(name_ + ": it is empty");
}

void RowReader::read_preamble() {
  const auto text = [this] { return std::string_view(buffer_.data(), end_); };
  // The first line's ending decides between CR and LF, which takes one byte past a CR.
  const auto ending_seen = [&] {
    const auto at = text().find_first_of("\r\n");
    return at != std::string_view::npos && (text()[at] == '\n' || at + 1 < end_);
  };
  while (!ending_seen() && refill()) {
  }
  if (text().starts_with("\xff\xfe") || text().starts_with("\xfe\xff")) {
    throw std::runtime_error(name_ + ": it is UTF-16 text; save it as UTF-8");
  }
  const auto at = text().find_first_of("\r\n");
  if (text().substr(0, at).find('\0') != std::string_view::npos) {
    throw std::runtime_error(name_ + ": it is not UTF-8 text, or any format that durcast reads");
  }
  if (ending_seen() && text()[at] == '\r' && text()[at + 1] != '\n') newline_ = '\r';
  if (text().starts_with("\xef\xbb\xbf")) begin_ = 3;
}

bool RowReader::refill() {
  if (ended_) return false;
  std::memmove(buffer_.data(), &buffer_[begin_], end_ - begin_);
  end_ -= std::exchange(begin_, 0);
  try {
    if (end_ > max_line_length) {
      throw std::runtime_error(fmt::format("the line is longer than {} bytes", max_line_length));
    }
    // One byte stays free for the newline that a last line may lack.
    const std::size_t count = source_->read({&buffer_[end_], buffer_.size() - end_ - 1});
    end_ += count;
    ended_ = count == 0;
  } catch (const std::runtime_error& error) {
    ++line_;
    fail(error.what());
  }
  if (ended_ && end_ != 0) buffer_[end_++] = newline_;
  return end_ != 0;
}

bool RowReader::next() {
  while (!next_buffered()) {
    if (!refill()) return false;
  }
  return true;
}

bool RowReader::next_buffered() {
  if (std::exchange(repeat_, false)) return true;
  while (true) {
    char* const begin = &buffer_[begin_];
    auto* end = static_cast<char*>(std::memchr(begin, newline_, end_ - begin_));
    if (end == nullptr) return false;
    begin_ += static_cast<std::size_t>(end - begin) + 1;
    ++line_;
    if (end != begin && end[-1] == '\r') --end;
    if (end != begin && cut(begin, end)) return true;
  }
}

bool RowReader::cut(char* begin, char* end) {
  if (delimiter_ == 0) delimiter_ = likeliest_delimiter({begin, end});
  fields_.clear();
  const char delimiter = delimiter_;
  *end = delimiter;
  for (const char* at = begin; at <= end; ++at) {
    const char* const start = at;
    while (*at != delimiter) ++at;
    const std::string_view field = trim({start, at});
    if (field.starts_with('"')) [[unlikely]] {
      cut_quoted(begin + (start - begin), end);
      break;
    }
    fields_.emplace_back(field.data(), field.size());
  }
  return !std::ranges::all_of(fields_, &std::string_view::empty);
}

// Unquotes in place: the text only ever gets shorter.
void RowReader::cut_quoted(char* begin, const char* end) {
  char* out = begin;
  const char* start = out;
  bool inside = false;
  for (const char* at = begin; at != end; ++at) {
    if (inside && *at == '"') {
      inside = at[1] == '"';
      if (inside) *out++ = *++at;
    } else if (!inside && *at == '"' && trim({start, out}).empty()) {
      inside = true;
    } else if (!inside && *at == delimiter_) {
      fields_.push_back(trim({start, out}));
      start = out;
    } else {
      *out++ = *at;
    }
  }
  if (inside) fail("a quoted field is not closed on its line");
  fields_.push_back(trim({start, out}));
}

void RowReader::fail(std::string_view cause) const {
  throw std::runtime_error(fmt::format("{}, line {}: {}", name_, line_, cause));
}

void RowReader::fail_field_count(std::size_t expected) const {
  fail(fmt::format("the row has {} field{} where {} are expected", fields_.size(),
                   fields_.size() == 1 ? "" : "s", expected));
}

}  // namespace durcast::detail
