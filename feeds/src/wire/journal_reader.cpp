#include "wire/journal_reader.hpp"

#include <fmt/format.h>

namespace durcast::detail {

// After a power cut, a file can end in zeros where its last writes should be.
bool JournalReader::only_zeros_follow(std::size_t from) {
  bytes_->skip(std::min(from, bytes_->held().size()));
  for (std::string_view rest; !(rest = bytes_->peek(1)).empty(); bytes_->skip(rest.size())) {
    if (rest.find_first_not_of('\0') != std::string_view::npos) return false;
  }
  return true;
}

std::optional<BlockLabel> JournalReader::next(std::vector<Event>& events) {
  const auto failure = [this](std::string_view cause) {
    return std::runtime_error(fmt::format("{}, byte {}: {}", name_, offset_, cause));
  };
  std::size_t length = block_header_length;
  try {
    if (bytes_->peek(length).empty()) return {};
    length = BlockReader::length_of(bytes_->held());
    const BlockLabel label = blocks_.read(bytes_->peek(length).substr(0, length), events);
    bytes_->skip(length);
    offset_ += length;
    return label;
  } catch (const std::invalid_argument& error) {
    const std::string_view rest = bytes_->held().substr(0, length);
    const bool hides_another = rest.find(block_magic, 1) != std::string_view::npos;
    const bool cut_short = rest.size() < length || rest.back() == '\0';
    if (hides_another || !cut_short || !only_zeros_follow(length)) {
      throw failure(fmt::format("the record is damaged: {}", error.what()));
    }
  } catch (const std::runtime_error& error) {
    throw failure(error.what());
  }
  events.clear();
  torn_ = failure("the last record is torn; everything before it was read").what();
  return {};
}

InputInfo JournalReader::contents() const {
  InputInfo info = blocks_.contents();
  info.name = name_;
  info.format = "journal";
  info.may_gain_quotes = true;
  return info;
}

}  // namespace durcast::detail
