#include <map>

#include <feeds/files.hpp>

#include "formats/formats.hpp"
#include "wire/journal_reader.hpp"

namespace durcast::detail {
namespace {

/// Whether the file starts as a journal does, once it is unpacked.
bool is_journal(const std::string& path) {
  ReadControl control;
  const auto bytes = open_bytes({path, path}, control);
  return block_magic.starts_with(bytes->peek(block_magic.size()).substr(0, block_magic.size()));
}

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
