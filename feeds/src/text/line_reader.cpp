#include "text/line_reader.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

namespace durcast::detail {
namespace {

constexpr std::size_t piece = std::size_t{1} << 16;

}  // namespace

LineReader::LineReader(std::string name, std::unique_ptr<ByteSource> source, std::size_t max_length)
    : name_(std::move(name)),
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
  if (number_ == 0 && held.starts_with("\xef\xbb\xbf")) begin_ += 3;
  steady_ = number_ == 0;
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
  const bool passing_over = !steady_ && number_ > 0;
  if (passing_over) begin_ = end_;
  if (end_ - begin_ <= max_length_ + 1) return false;
  begin_ = end_;
  steady_ = false;
  ++number_;
  fail_length();
}

std::span<char> LineReader::space() {
  std::memmove(buffer_.data(), &buffer_[begin_], end_ - begin_);
  end_ -= std::exchange(begin_, 0);
  if (buffer_.size() < end_ + piece + padding) buffer_.resize(2 * end_ + piece + padding);
  return {&buffer_[end_], buffer_.size() - end_ - padding};
}

bool LineReader::refill() {
  if (ended_ || !source_) return false;
  try {
    const std::size_t count = source_->read(space());
    commit(count);
    ended_ = count == 0;
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}, {} {}: {}", name_, unit_, number_ + 1, error.what()));
  }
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
  number_ -= static_cast<std::uint64_t>(std::ranges::count(joined, newline_));
  begin_ = static_cast<std::size_t>(text_.data() - buffer_.data()) + first_end + 1;
}

bool LineReader::join_next() {
  if (!source_) return false;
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
    if (ended_ || end_ - begin_ > max_length_) break;
    refill();
  }
  text_ = {&buffer_[begin_], text_.size()};
  begin_ += taken;
  return false;
}

std::string LineReader::place() const {
  return number_ == 0 ? name_ : fmt::format("{}, {} {}", name_, unit_, number_);
}

void LineReader::fail(std::string_view cause) const {
  throw BadRow(fmt::format("{}: {}", place(), cause));
}

void LineReader::fail_length() const {
  fail(fmt::format("the line is longer than {} bytes", max_length_));
}

}  // namespace durcast::detail
