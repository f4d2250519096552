#include "wire/journal_reader.hpp"

#include <map>

#include <fmt/format.h>

#include <feeds/journal.hpp>

#include "bytes/file_parts.hpp"
#include "formats/formats.hpp"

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
  return info;
}

namespace {

class Journal final : public EventReader {
 public:
  Journal(const Location& location, std::unique_ptr<Bytes> bytes, ReadControl& control)
      : reader_(location.name, std::move(bytes)), parts_(location.later_parts), control_(control) {
    if (!next_block()) throw std::runtime_error(location.name + ": its only record is torn");
    info_ = reader_.contents();
  }

  [[nodiscard]] InputInfo info() const override { return info_; }
  [[nodiscard]] Traits traits() const override { return {.as_received = true}; }

  bool read(std::vector<Event>& events) override {
    if (block_.empty() && !next_block()) return false;
    do {
      events.insert(events.end(), block_.begin(), block_.end());
      block_.clear();
    } while (events.size() < batch_size && reader_.has_next() && reader_.next(block_));
    return true;
  }

 private:
  bool next_block() {
    while (!reader_.next(block_)) {
      if (!reader_.torn().empty()) control_.note(reader_.torn());
      if (next_part_ == parts_.size()) return false;
      const std::string& path = parts_[next_part_++];
      reader_ = JournalReader(path, open_bytes({path, path}, control_));
    }
    return true;
  }

  JournalReader reader_;
  std::vector<std::string> parts_;
  std::size_t next_part_ = 0;
  ReadControl& control_;
  std::vector<Event> block_;
  InputInfo info_;
};

}  // namespace

void chain_journal_parts(std::vector<Location>& locations) {
  constexpr std::uint64_t current_file = UINT64_MAX;
  std::map<std::string, std::map<std::uint64_t, std::string>> journals;
  std::vector<Location> others;
  for (Location& location : locations) {
    const auto part = part_of(location.path);
    if (!part || !location.is_file() || !is_journal(location.path) ||
        journals[part->whole].try_emplace(part->number, location.path).first->second !=
            location.path)
      others.push_back(std::move(location));
  }
  std::vector<Location> chained;
  for (Location& location : others) {
    const auto found = journals.find(unpacked_name(location.path));
    if (found == journals.end() ||
        found->second.try_emplace(current_file, location.path).first->second != location.path)
      chained.push_back(std::move(location));
  }
  for (const auto& [whole, parts] : journals) {
    Location& first = chained.emplace_back(Location{parts.begin()->second, parts.begin()->second});
    for (auto part = std::next(parts.begin()); part != parts.end(); ++part)
      first.later_parts.push_back(part->second);
  }
  locations = std::move(chained);
}

std::unique_ptr<EventReader> open_journal(const Location& location, std::unique_ptr<Bytes> bytes,
                                          ReadControl& control) {
  return std::make_unique<Journal>(location, std::move(bytes), control);
}

}  // namespace durcast::detail
