#include "live/stream_decoder.hpp"

#include <bit>
#include <cstring>

#include "text/row_reader.hpp"

namespace durcast::detail {

/// Notes are not checked after this many reads: the sample is full by then, even at one row a read.
constexpr std::uint64_t last_look_at_notes = 1024;

TextDecoder::TextDecoder(Link& link)
    : link_(link), header_(link.status().name, nullptr, RowReader::max_line_length) {
  control_.options = link.setup().tables;
  // Faults are queued so that they are reported in order with the good rows. The link can then
  // recognise a run of bad rows.
  on_bad_row_ = [this](const BadRow& error) { faults_.emplace_back(events_.size(), error.what()); };
}

void TextDecoder::take(std::string_view bytes) {
  if (!refusal_.empty()) throw MisreadText(refusal_);
  lines().commit(bytes.copy(lines().space().data(), bytes.size()));
  if (table_ || take_header()) take_rows();
}

bool TextDecoder::take_header() {
  try {
    auto rows = rows_in(header_, control_);
    if (!rows) {
      // Blank lines are heartbeats, and must not pile up.
      while (header_.next_buffered()) {
      }
      return false;
    }
    auto table = open_table(std::move(rows), {}, {}, control_);
    if (table->traits().newest_first)
      throw RefusedText(link_.status().name +
                        ": its rows are newest first; only a file can be reversed");
    table_ = std::move(table);
  } catch (const std::runtime_error& error) {
    header_ = LineReader(link_.status().name, nullptr, RowReader::max_line_length);
    throw RefusedText(cause_in(error));
  }
  const InputInfo info = table_->info();
  table_->use_zone(Zone(control_.options.zone.empty() ? info.zone : control_.options.zone));
  link_.describe(info);
  return true;
}

std::string TextDecoder::cause_in(const std::runtime_error& error) const {
  return std::string(error.what()).substr(link_.status().name.size() + 2);
}

void TextDecoder::finish() {
  try {
    events_.clear();
    if (table_ && refusal_.empty()) table_->read(events_);
  } catch (const std::runtime_error& error) {
    link_.log(cause_in(error));
  }
}

void TextDecoder::take_rows() {
  for (bool more = true; more;) {
    events_.clear();
    faults_.clear();
    try {
      table_->read_arrived(events_, on_bad_row_);
    } catch (const std::runtime_error& error) {
      if (!table_->is_contradicted()) throw RefusedText(cause_in(error));
      throw MisreadText(refusal_ = cause_in(error));
    }
    more = events_.size() >= EventReader::batch_size;
    std::size_t done = 0;
    for (const auto& [events_before, cause] : faults_) {
      deliver(std::exchange(done, events_before), events_before);
      link_.skip_malformed(cause);
    }
    deliver(done, events_.size());
  }
  // Notes arise from the first rows, so they are checked only at powers of two. Counts of skipped
  // lines are included until data arrives, since they may explain why none does.
  ++takes_;
  if (takes_ > last_look_at_notes || !std::has_single_bit(takes_)) return;
  for (const Note& note : control_.notes(symbols_.empty() && logged_.empty())) {
    if (logged_.insert(note.text).second)
      link_.log(note.severity == Note::Severity::warning ? to_string(note) : note.text);
  }
}

void TextDecoder::deliver(std::size_t begin, std::size_t end) {
  const auto run = std::span(events_).subspan(begin, end - begin);
  for (const Event& event : run) {
    if (slot(delivered_, event.symbol.index())) continue;
    delivered_[event.symbol.index()] = true;
    symbols_.push_back(event.symbol);
  }
  link_.deliver(run, {}, table_->traits());
}

void StreamDecoder::commit(std::size_t count) {
  held_ += count;
  const std::string_view held(bytes_.data(), held_);
  if (!text_ && !binary_) {
    binary_ = held.starts_with(block_magic);
    if (!binary_ && block_magic.starts_with(held)) return;
    if (!binary_) text_ = std::make_unique<TextDecoder>(link_);
  }
  if (binary_) {
    take_blocks();
    return;
  }
  held_ = 0;
  try {
    text_->take(held);
  } catch (const RefusedText&) {
    closed_ = true;
    throw;
  }
}

void StreamDecoder::close() {
  if (std::exchange(closed_, true)) return;
  if (text_) text_->finish();
  if (text_ ? text_->mid_line() : held_ > 0)
    link_.skip_malformed("the link ended in the middle of it");
}

void StreamDecoder::take_blocks() {
  // Clear `held_` first: the link may end during any block, and `close` must not then report a
  // truncated message.
  std::string_view rest(bytes_.data(), std::exchange(held_, 0));
  while (rest.size() >= block_header_length) {
    BlockLabel label;
    try {
      const std::size_t length = BlockReader::length_of(rest);
      if (rest.size() < length) break;
      label = blocks_.read(rest.substr(0, length), events_);
      rest.remove_prefix(length);
    } catch (const std::invalid_argument& error) {
      // The next good block's sequence number will show how many events were lost.
      link_.skip_malformed(error.what());
      rest.remove_prefix(std::min(rest.find(block_magic, 1), rest.size() - block_magic.size() + 1));
      continue;
    }
    if (!link_.described()) link_.describe(blocks_.contents());
    link_.deliver_in_sequence(label, events_);
    if (closed_) return;
  }
  std::memmove(bytes_.data(), rest.data(), held_ = rest.size());
}

}  // namespace durcast::detail
