#include "text/line_reader.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include <fmt/format.h>

namespace durcast::detail {
namespace {

constexpr std::size_t piece = std::size_t{1} << 16;

}  // namespace

LineReader::LineReader(std::string name, std::unique_ptr<ByteSource> source, std::size_t max_length)
    : place_{std::move(name)},
      source_(std::move(source)),
      max_length_(max_length),
      buffer_(2 * piece + padding) {}

bool LineReader::choose_newline() {
  const std::string_view held(&buffer_[begin_], end_ - begin_);
  const auto at = held.find_first_of("\r\n");
  // Telling CR from CRLF takes more bytes. Python on Windows may write two CRs before the LF.
  const auto after = held.find_first_not_of('\r', at);
  if (after == std::string_view::npos) return false;
  newline_ = held[after] == '\n' ? '\n' : '\r';
  if (place_.number == 0 && held.starts_with("\xef\xbb\xbf")) begin_ += 3;
  steady_ = place_.number == 0;
  return true;
}

bool LineReader::next_slow() {
  while (newline_ != 0 || choose_newline()) {
    char* const begin = &buffer_[begin_];
    auto* const end = static_cast<char*>(std::memchr(begin, newline_, end_ - begin_));
    if (end == nullptr) break;
    if (std::exchange(steady_, true)) {
      take(begin, end);
      return true;
    }
    begin_ += static_cast<std::size_t>(end - begin) + 1;
  }
  const bool passing_over = !steady_ && place_.number > 0;
  if (passing_over) begin_ = end_;
  if (end_ - begin_ <= max_length_ + 1) return false;
  begin_ = end_;
  steady_ = false;
  ++place_.number;
  fail_length();
}

std::span<char> LineReader::space() {
  std::memmove(buffer_.data(), &buffer_[begin_], end_ - begin_);
  end_ -= std::exchange(begin_, 0);
  if (buffer_.size() < end_ + piece + padding) buffer_.resize(2 * end_ + piece + padding);
  return {&buffer_[end_], buffer_.size() - end_ - padding};
}

LineReader LineReader::preview() {
  LineReader second(place_.name, nullptr, max_length_);
  second.place_ = place_;
  second.newline_ = newline_;
  second.steady_ = steady_;
  second.main_ = this;
  return second;
}

bool LineReader::read_ahead(bool wait) {
  constexpr std::size_t most_ahead = std::size_t{4} << 20;
  // How long to wait for the rest of a partial line, as when a file is being copied into a pipe.
  constexpr std::chrono::milliseconds rest_of_line{50};
  if (!source_ || source_ended_ || failure_ || ahead_.size() > most_ahead) return false;
  const char last = !ahead_.empty() ? ahead_.back() : end_ > begin_ ? buffer_[end_ - 1] : '\n';
  const bool whole_lines = last == '\n' || last == '\r';
  std::array<char, piece> bytes;
  try {
    if (!wait && !source_->is_ready(whole_lines ? Duration{} : rest_of_line)) return false;
    const std::size_t count = source_->read(bytes);
    ahead_.append(bytes.data(), count);
    source_ended_ = count == 0;
  } catch (const std::runtime_error& error) {
    failure_ = error.what();
  }
  return !failure_;
}

bool LineReader::await_more() {
  if (read_ahead(true)) return true;
  if (failure_) report_failure();
  return false;
}

void LineReader::report_failure() const {
  throw std::runtime_error(fmt::format("{}: {}", place_.next().text(), failure_.value_or("")));
}

std::size_t LineReader::copy_ahead(std::size_t from, std::span<char> buffer) {
  const std::string_view held(&buffer_[begin_], end_ - begin_);
  if (from < held.size()) return held.copy(buffer.data(), buffer.size(), from);
  if (from - held.size() == ahead_.size()) read_ahead(false);
  return ahead_.copy(buffer.data(), buffer.size(), from - held.size());
}

bool LineReader::refill() {
  if (ended_ || (!source_ && main_ == nullptr)) return false;
  const std::span<char> room = space();
  std::size_t count = 0;
  if (main_ != nullptr) {
    copied_ += count = main_->copy_ahead(copied_, room);
    if (count == 0 && !main_->source_ended_) return false;
  } else if (!ahead_.empty()) {
    count = ahead_.copy(room.data(), room.size());
    if (ahead_.erase(0, count).empty()) ahead_.shrink_to_fit();
  } else if (!source_ended_) {
    try {
      if (!failure_) count = source_->read(room);
    } catch (const std::runtime_error& error) {
      failure_ = error.what();
    }
    if (failure_) report_failure();
    source_ended_ = count == 0;
  }
  commit(count);
  ended_ = count == 0;
  if (ended_ && end_ != 0 && (newline_ == 0 || buffer_[end_ - 1] != newline_))
    buffer_[end_++] = newline_ == 0 ? '\n' : newline_;
  return end_ != 0;
}

bool LineReader::next() {
  while (!next_buffered()) {
    if (!refill()) return false;
  }
  return true;
}

void LineReader::unjoin() {
  const std::string_view joined(text_.data(), text_.size());
  const auto first_end = joined.find(newline_);
  if (first_end == std::string_view::npos) return;
  place_.number -= static_cast<std::uint64_t>(std::ranges::count(joined, newline_));
  begin_ = static_cast<std::size_t>(text_.data() - buffer_.data()) + first_end + 1;
}

bool LineReader::join_next() {
  const auto taken = static_cast<std::size_t>(&buffer_[begin_] - text_.data());
  begin_ -= taken;
  while (true) {
    char* const begin = &buffer_[begin_];
    auto* const end =
        static_cast<char*>(std::memchr(begin + taken, newline_, end_ - begin_ - taken));
    if (end != nullptr) {
      take(begin, end);
      return true;
    }
    if (end_ - begin_ > max_length_ || !refill()) break;
  }
  text_ = {&buffer_[begin_], text_.size()};
  begin_ += taken;
  return false;
}

std::string Place::text() const {
  return number == 0 ? name : fmt::format("{}, {} {}", name, unit, number);
}

void Place::fail(std::string_view cause) const {
  throw BadRow(fmt::format("{}: {}", text(), cause));
}

void LineReader::fail_length() const {
  place_.fail(fmt::format("the line is longer than {} bytes", max_length_));
}

}  // namespace durcast::detail
