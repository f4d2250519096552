// A file is one or more sections, each of which describes a later moment. A section is an envelope,
// its length, a head led by its own length, and then the parts whose lengths the head lists. A part
// that is empty is as in the sections before. Before format 4, a file is one section, with no
// length.

#include "service/state/checkpoint.hpp"

#include <numeric>

#include <engine/core/envelope.hpp>
#include <feeds/files.hpp>
#include <feeds/slot.hpp>

namespace durcast::detail {
namespace {

constexpr Envelope checkpoint_envelope{"DURCASTC", "checkpoint", Checkpoint::latest_format};
constexpr std::uint32_t first_with_sections = 4;

/// The lengths of a section's parts: the models, the shared state, and then each symbol.
using Lengths = std::vector<std::uint64_t>;

void transfer_selection(StateArchive& archive, Selection& selection) {
  archive.resizing(selection.symbols);
  archive.resizing(selection.excluded_dates);
  archive(selection.from, selection.to);
}

void transfer_additions_of_version_3(StateArchive& archive, Checkpoint& checkpoint) {
  for (OutputMarks::File& file : checkpoint.outputs.files) archive(file.matched, file.definitions);
  archive.resizing(checkpoint.outputs.undelivered);
  std::uint64_t selections = checkpoint.selections.size();
  archive(selections);
  for (std::size_t i = 0; i < selections; ++i)
    transfer_selection(archive, slot(checkpoint.selections, i));
  std::string all_models = checkpoint.models.all ? *checkpoint.models.all : "";
  archive(all_models);
  if (archive.loading() && !all_models.empty())
    checkpoint.models.all = std::make_shared<std::string>(std::move(all_models));
}

void transfer(StateArchive& archive, Checkpoint& checkpoint, Lengths& lengths,
              std::uint32_t version) {
  InputInfo& contents = checkpoint.contents;
  archive(checkpoint.journal, checkpoint.finished, contents.zone, contents.trades, contents.prices,
          contents.sizes, contents.sides, contents.quotes);
  const std::size_t roles = version == 1 ? OutputMarks::horizons : OutputMarks::role_count;
  for (OutputMarks::File& file : std::span(checkpoint.outputs.files).first(roles))
    archive(file.path, file.length, file.checksum);
  EngineOptions& options = checkpoint.options;
  transfer_selection(archive, options.selection);
  archive(options.window, options.diagnostics_every, options.seed, options.false_alarm_spells,
          options.waiting_every, options.max_new_symbols);
  archive.resizing(options.quantiles);
  if (version == 1) {
    // Replaying the journal must reproduce the records of the release that wrote format 1.
    options.volatility = VolatilityBasis::moves;
    options.keep_bad_prints = true;
    options.silence_floor = std::chrono::years{1};
    checkpoint.latest = Time::max();
  } else {
    archive.resizing(options.horizons);
    archive(options.horizon_every, options.volatility, options.keep_bad_prints);
    archive.require(options.volatility <= VolatilityBasis::moves);
    archive(options.silence_floor, checkpoint.latest);
    // Version 2 only counted the undelivered records.
    if (version == 2) checkpoint.lost_records = load_value<std::uint64_t>(archive);
    archive.resizing(checkpoint.leases);
    for (OutputMarks::File& file : checkpoint.outputs.files)
      archive(file.start_checksum, file.part, file.period);
  }
  archive(checkpoint.outputs.layout, checkpoint.outputs.introduced);
  if (version >= 3) {
    transfer_additions_of_version_3(archive, checkpoint);
  } else {
    // Without their definitions, binary series must be named again.
    checkpoint.outputs.introduced.clear();
  }
  if (version >= 4) {
    archive(checkpoint.outputs.journal_has_hole);
    archive.resizing(checkpoint.outputs.marked_symbols);
  }
  transfer_positions(archive, checkpoint.positions, 2);
  archive.resizing(lengths);
  archive.require(lengths.size() >= 2);
}

void read_body(StateArchive& body, Checkpoint& checkpoint, std::uint32_t version) {
  if (version >= first_with_sections) load_value<std::uint64_t>(body);
  checkpoint.format = version;
  // Before selections were stored, files were read whole.
  checkpoint.selections.resize(1);
  Lengths lengths;
  auto head = StateArchive::loading_from(body.take(load_value<std::uint64_t>(body)));
  transfer(head, checkpoint, lengths, version);
  checkpoint.models.own = std::make_shared<std::string>(body.take(lengths[0]));
  checkpoint.engine.shared = body.take(lengths[1]);
  for (const std::uint64_t length : std::span(lengths).subspan(2))
    checkpoint.engine.symbols.emplace_back(body.take(length));
}

/// Takes the first section off the bytes.
Checkpoint read_section(const std::string& name, std::string_view& bytes) {
  std::uint64_t length = bytes.size();
  if (bytes.size() >= Envelope::header_length + sizeof length) {
    auto start = StateArchive::loading_from(bytes.substr(checkpoint_envelope.magic.size()));
    if (load_value<std::array<std::uint32_t, 2>>(start).front() >= first_with_sections)
      length = std::clamp(load_value<std::uint64_t>(start), Envelope::header_length, length);
  }
  auto checkpoint =
      checkpoint_envelope.unpack<Checkpoint>(name, bytes.substr(0, length), read_body);
  checkpoint.first_length = checkpoint.length = length;
  bytes.remove_prefix(length);
  return checkpoint;
}

/// Returns the section's length in bytes.
std::uint64_t write_section(Checkpoint& checkpoint, bool with_models, const WritePiece& write) {
  std::vector<std::string_view> parts = {
      {}, with_models ? *checkpoint.models.own : std::string_view(), checkpoint.engine.shared};
  parts.insert(parts.end(), checkpoint.engine.symbols.begin(), checkpoint.engine.symbols.end());
  Lengths lengths;
  for (const std::string_view part : std::span(parts).subspan(1)) lengths.push_back(part.size());
  std::string head_bytes;
  auto archive = StateArchive::saving_to(head_bytes);
  const auto all_models = checkpoint.models.all;
  if (!with_models) checkpoint.models.all = nullptr;
  transfer(archive, checkpoint, lengths, checkpoint_envelope.version);
  checkpoint.models.all = all_models;

  const std::uint64_t length = Envelope::header_length + 2 * sizeof(std::uint64_t) +
                               std::reduce(lengths.begin(), lengths.end(), head_bytes.size());
  std::string start;
  auto first_part = StateArchive::saving_to(start);
  save_values(first_part, length, head_bytes);
  parts[0] = start;
  write(checkpoint_envelope.header(parts));
  for (const std::string_view part : parts) write(part);
  return length;
}

}  // namespace

void transfer_positions(StateArchive& archive, Positions& positions, std::uint64_t counted_as) {
  std::uint64_t length = counted_as * positions.all().size();
  archive(length);
  archive.require(length % counted_as == 0);
  if (!archive.loading()) {
    for (const auto& [origin, sequence] : positions.all()) save_values(archive, origin, sequence);
  }
  for (; archive.loading() && length > 0; length -= counted_as)
    positions.set({load_value<std::uint64_t>(archive), load_value<std::uint64_t>(archive)});
}

Checkpoint Checkpoint::parse(const std::string& name, std::string_view bytes, bool may_be_torn) {
  Checkpoint checkpoint = read_section(name, bytes);
  while (!bytes.empty()) {
    Checkpoint later;
    try {
      later = read_section(name, bytes);
    } catch (const std::runtime_error&) {
      if (may_be_torn) break;
      throw;
    }
    std::vector<std::string>& symbols = checkpoint.engine.symbols;
    for (std::size_t i = 0; i < std::min(symbols.size(), later.engine.symbols.size()); ++i) {
      if (later.engine.symbols[i].empty()) later.engine.symbols[i] = std::move(symbols[i]);
    }
    later.models = checkpoint.models;
    later.first_length = checkpoint.first_length;
    later.length += checkpoint.length;
    checkpoint = std::move(later);
  }
  return checkpoint;
}

std::uint64_t Checkpoint::save(const std::string& path) {
  std::uint64_t written = 0;
  replace_file(path, [&](const WritePiece& write) { written = write_section(*this, true, write); });
  return written;
}

std::uint64_t Checkpoint::append(const std::string& path) {
  OutputFile file(path, OutputFile::Existing::keep);
  const std::uint64_t written =
      write_section(*this, false, [&file](std::string_view piece) { file.write(piece); });
  file.close();
  sync_to_disk(path);
  return written;
}

}  // namespace durcast::detail
