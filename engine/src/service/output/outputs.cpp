#include "service/output/outputs.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/slot.hpp>
#include <feeds/text.hpp>
#include <models/random.hpp>

#include "wire/journal.hpp"

namespace durcast::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view format_names[] = {"csv", "jsonl", "binary", "none"};

std::uint64_t length_of(const std::string& path) {
  std::error_code error;
  const auto length = fs::file_size(path, error);
  return error ? 0 : length;
}

std::uint32_t checksum_before(const std::string& path, std::uint64_t length) {
  std::string bytes(std::min<std::uint64_t>(length, 256), '\0');
  std::ifstream(path, std::ios::binary)
      .seekg(static_cast<std::streamoff>(length - bytes.size()))
      .read(bytes.data(), std::ssize(bytes));
  return checksum(bytes);
}

}  // namespace

OutputFormat parse_output_format(std::string_view text) {
  const auto* const found = std::ranges::find(format_names, text);
  if (found != std::end(format_names)) return static_cast<OutputFormat>(found - format_names);
  throw std::invalid_argument("unknown output format " + in_quotes(text) +
                              "; the choices are csv, jsonl, binary, none");
}

Outputs::Outputs(OutputOptions options, const OutputMarks* resumed) : options_(std::move(options)) {
  if (!options_.publish.empty()) {
    publisher_.emplace(NatsAddress(Address(options_.publish), "forecasts"), options_.jetstream,
                       [this, last_tries = 5](std::string_view news) mutable {
                         if (!news.empty()) options_.log(news);
                         return !hurried_ || last_tries-- > 0;
                       });
  }
  marks_.layout =
      fmt::format("{} with quantiles {}", format_names[static_cast<int>(options_.format)],
                  fmt::join(options_.quantiles, ","));
  open(OutputMarks::record, options_.record_path, resumed);
  open(OutputMarks::forecasts, options_.format == OutputFormat::none ? "" : options_.path, resumed);
  open(OutputMarks::diagnostics, options_.diagnostics_path, resumed);
  auto& forecasts = files_[OutputMarks::forecasts];
  if (forecasts && options_.format == OutputFormat::jsonl) notes_ = &*forecasts;
  if (auto& diagnostics = files_[OutputMarks::diagnostics]) notes_ = &*diagnostics;
  make_formats();
}

void Outputs::open(OutputMarks::Role role, const std::string& path, const OutputMarks* resumed) {
  if (path.empty()) return;
  std::error_code ignored;
  const bool regular = path != "-" && !fs::is_other(path, ignored);
  if (regular) marks_.files[role].path = fs::weakly_canonical(fs::absolute(path));
  const std::uint64_t length = regular ? length_of(path) : 0;
  if (length > 0 && resumed != nullptr && resumed->files[role].path == marks_.files[role].path) {
    if (const OutputMarks::File& mark = resumed->files[role];
        length < mark.length || checksum_before(path, mark.length) != mark.checksum) {
      throw std::runtime_error(
          path + " is not as it was at the last checkpoint; move it away or name another file");
    }
    if (role == OutputMarks::forecasts && resumed->layout != marks_.layout) {
      throw std::invalid_argument(fmt::format("{} is {}, and cannot go on as {}; name another file",
                                              path, resumed->layout, marks_.layout));
    }
    if (role == OutputMarks::forecasts) marks_.introduced = resumed->introduced;
    files_[role].emplace(path, resumed->files[role].length);
  } else if (length > 0 && role == OutputMarks::record) {
    open_record_to_append(path);
  } else {
    files_[role].emplace(path);
  }
}

void Outputs::open_record_to_append(const std::string& path) {
  ReadControl control;
  auto bytes = open_bytes({path, path}, control, Unpack::no);
  if (!bytes->held().starts_with(block_magic.substr(0, length_of(path)))) {
    throw std::invalid_argument(path + " exists and is not a journal, so --record leaves it alone");
  }
  JournalReader journal(path, std::move(bytes));
  std::vector<std::optional<Event>> latest;
  for (std::vector<Event> events; journal.next(events);) {
    for (const Event& event : events) slot(latest, event.symbol.index()) = event;
  }
  for (const std::optional<Event>& event : latest) {
    if (!event || event->kind == EventKind::gap) continue;
    parting_gaps_.push_back(Event::gap(event->symbol, event->time, GapCause::disconnect));
  }
  if (!journal.torn().empty()) options_.log(journal.torn());
  options_.log(path + ": adding to the journal that is there");
  files_[OutputMarks::record].emplace(path, journal.offset()).cut();
}

void Outputs::make_formats() {
  if (publisher_) message_format_ = jsonl_format(message_, options_.quantiles);
  auto& file = files_[OutputMarks::forecasts];
  if (!file) return;
  format_ = options_.format == OutputFormat::csv ? csv_format(*file, options_.quantiles)
            : options_.format == OutputFormat::jsonl
                ? jsonl_format(*file, options_.quantiles)
                : binary_format(*file, options_.quantiles, marks_.introduced);
}

void Outputs::forget_series() {
  marks_.introduced.clear();
  make_formats();
}

void Outputs::write(std::span<const Event> events, Position first, Time clock) {
  if (!blocks_) return;
  auto& record = files_[OutputMarks::record];
  for (std::span<const Event> gaps = parting_gaps_; record && !gaps.empty();) {
    record->write(blocks_->write(gaps, {}));
  }
  parting_gaps_.clear();
  if (events.empty() && recovery_) recovery_->write(blocks_->write_empty({first, clock}));
  for (const std::size_t count = events.size(); !events.empty();) {
    const std::string_view block = blocks_->write(events, {first.after(count - events.size())});
    if (recovery_) recovery_->write(block);
    if (record) record->write(block);
  }
}

void Outputs::write(std::span<const Forecast> forecasts) {
  if (format_) format_->write(forecasts);
  for (std::size_t i = 0; message_format_ && i < forecasts.size(); ++i) {
    message_format_->write(forecasts.subspan(i, 1));
    publish(forecasts[i].series.symbol, message_.take());
  }
}

void Outputs::write_note(Symbol symbol, std::string_view line) {
  if (notes_ != nullptr) notes_->write(line);
  publish(symbol, line);
}

// A record that a restart makes again has the same id, and JetStream then stores it once.
void Outputs::publish(Symbol symbol, std::string_view line) {
  if (!publisher_) return;
  line.remove_suffix(1);
  publisher_->publish(nats_token(symbol), line, fmt::format("{:x}", random_key(0, line)));
}

void Outputs::start_recovery_journal(const std::string& path) {
  if (recovery_) recovery_->close();
  recovery_.emplace(path);
}

void Outputs::flush_recovery_journal() {
  if (recovery_) recovery_->flush();
}

void Outputs::flush() {
  flush_recovery_journal();
  // The record goes first, since it is the one thing that cannot be made again.
  for (const auto role : {OutputMarks::record, OutputMarks::forecasts, OutputMarks::diagnostics}) {
    if (auto& file = files_[role]) file->flush();
  }
  if (publisher_) publisher_->confirm();
}

void Outputs::cut() {
  for (std::size_t role = 0; role < files_.size(); ++role) {
    if (auto& file = files_[role]; file && !marks_.files[role].path.empty()) file->cut();
  }
}

OutputMarks Outputs::marks() {
  flush();
  for (std::size_t role = 0; role < files_.size(); ++role) {
    OutputMarks::File& mark = marks_.files[role];
    if (const auto& file = files_[role]; file && !mark.path.empty()) {
      mark.length = file->length();
      mark.checksum = checksum_before(mark.path, mark.length);
    }
  }
  return marks_;
}

void Outputs::close() {
  flush();
  for (auto& file : files_) {
    if (file) file->close();
  }
}

}  // namespace durcast::detail
