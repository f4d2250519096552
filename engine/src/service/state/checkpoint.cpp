// A file is one or more sections, each of which describes a later moment. A section is an envelope,
// its length, a head led by its own length, and then the parts whose lengths the head lists. A part
// that is empty is as in the sections before. Before format 4, a file is one section, with no
// length.

#include "service/state/checkpoint.hpp"

#include <numeric>

#include <fmt/format.h>

#include <engine/core/envelope.hpp>
#include <feeds/files.hpp>
#include <feeds/slot.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {
namespace {

constexpr Envelope checkpoint_envelope{"DURCASTC", "checkpoint", 4};
constexpr std::uint32_t first_with_sections = 4;

struct Head {
  std::vector<std::uint64_t> positions;
  /// The lengths of the parts: the models, the shared state, and then each symbol.
  std::vector<std::uint64_t> lengths;
};

void transfer_additions_of_version_3(StateArchive& archive, Checkpoint& checkpoint) {
  for (OutputMarks::File& file : checkpoint.outputs.files) archive(file.matched, file.definitions);
  archive.resizing(checkpoint.outputs.undelivered);
  std::uint64_t selections = checkpoint.selections.size();
  archive(selections);
  for (std::size_t i = 0; i < selections; ++i) {
    Selection& selection = slot(checkpoint.selections, i);
    archive.resizing(selection.symbols);
    archive.resizing(selection.excluded_dates);
    archive(selection.from, selection.to);
  }
  std::string all_models = checkpoint.all_models ? *checkpoint.all_models : "";
  archive(all_models);
  if (archive.loading() && !all_models.empty())
    checkpoint.all_models = std::make_shared<std::string>(std::move(all_models));
}

void transfer(StateArchive& archive, Checkpoint& checkpoint, Head& head, std::uint32_t version) {
  InputInfo& contents = checkpoint.contents;
  archive(checkpoint.journal, checkpoint.finished, contents.zone, contents.trades, contents.prices,
          contents.sizes, contents.sides, contents.quotes);
  const std::size_t roles = version == 1 ? OutputMarks::horizons : OutputMarks::role_count;
  for (OutputMarks::File& file : std::span(checkpoint.outputs.files).first(roles))
    archive(file.path, file.length, file.checksum);
  EngineOptions& options = checkpoint.options;
  archive.resizing(options.selection.symbols);
  archive.resizing(options.selection.excluded_dates);
  archive(options.selection.from, options.selection.to, options.window, options.diagnostics_every,
          options.seed, options.false_alarm_spells, options.waiting_every, options.max_new_symbols);
  archive.resizing(options.quantiles);
  if (version == 1) {
    // The journal after it must give the records that its own release made.
    options.volatility = VolatilityBasis::moves;
    options.keep_bad_prints = true;
    options.silence_floor = std::chrono::years{1};
    checkpoint.first_release = true;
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
    checkpoint.seals_journals = false;
    // Without their definitions, binary series must be named again.
    checkpoint.outputs.introduced.clear();
  }
  if (version >= 4) {
    archive(checkpoint.outputs.journal_has_hole);
    archive.resizing(checkpoint.outputs.marked_symbols);
  }
  archive.resizing(head.positions);
  archive.resizing(head.lengths);
  archive.require(head.positions.size() % 2 == 0 && head.lengths.size() >= 2);
}

Checkpoint read_body(std::string_view bytes, std::uint32_t version) {
  Checkpoint checkpoint;
  Head head;
  std::string head_bytes;
  StateArchive::loading_from(bytes)(head_bytes);
  bytes.remove_prefix(sizeof(std::uint64_t) + head_bytes.size());
  auto archive = StateArchive::loading_from(head_bytes);
  transfer(archive, checkpoint, head, version);
  for (std::size_t i = 0; i < head.positions.size(); i += 2) {
    checkpoint.positions.set({head.positions[i], head.positions[i + 1]});
  }
  const auto take = [&](std::uint64_t length) {
    archive.require(length <= bytes.size());
    return std::string(std::exchange(bytes, bytes.substr(length)).substr(0, length));
  };
  checkpoint.models = std::make_shared<std::string>(take(head.lengths[0]));
  checkpoint.engine.shared = take(head.lengths[1]);
  for (const std::uint64_t length : std::span(head.lengths).subspan(2)) {
    checkpoint.engine.symbols.push_back(take(length));
  }
  archive.require(bytes.empty());
  return checkpoint;
}

/// Takes the first section off the bytes.
Checkpoint read_section(const std::string& name, std::string_view& bytes) {
  constexpr std::size_t envelope_length = 16;
  std::uint64_t length = bytes.size();
  if (bytes.size() >= envelope_length + sizeof length) {
    auto start = StateArchive::loading_from(bytes.substr(checkpoint_envelope.magic.size()));
    if (load_value<std::array<std::uint32_t, 2>>(start).front() >= first_with_sections)
      length = std::clamp<std::uint64_t>(load_value<std::uint64_t>(start), envelope_length, length);
  }
  Envelope::Content content = checkpoint_envelope.open(name, bytes.substr(0, length));
  try {
    if (!content.checksum_holds) throw std::runtime_error("its checksum is wrong");
    if (content.version >= first_with_sections)
      content.body.remove_prefix(std::min(sizeof length, content.body.size()));
    Checkpoint checkpoint = read_body(content.body, content.version);
    checkpoint.is_latest_format = content.version == checkpoint_envelope.version;
    checkpoint.first_length = checkpoint.length = length;
    bytes.remove_prefix(length);
    return checkpoint;
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: the checkpoint is damaged: {}", name, error.what()));
  }
}

/// Returns its length.
std::uint64_t write_section(Checkpoint& checkpoint, bool with_models, const WritePiece& write) {
  std::vector<std::string_view> parts = {
      {}, with_models ? *checkpoint.models : std::string_view(), checkpoint.engine.shared};
  parts.insert(parts.end(), checkpoint.engine.symbols.begin(), checkpoint.engine.symbols.end());
  Head head;
  for (const auto& [origin, sequence] : checkpoint.positions.all())
    head.positions.insert(head.positions.end(), {origin, sequence});
  for (const std::string_view part : std::span(parts).subspan(1))
    head.lengths.push_back(part.size());
  std::string head_bytes;
  auto archive = StateArchive::saving_to(head_bytes);
  const auto all_models = checkpoint.all_models;
  if (!with_models) checkpoint.all_models = nullptr;
  transfer(archive, checkpoint, head, checkpoint_envelope.version);
  checkpoint.all_models = all_models;

  const std::uint64_t length =
      checkpoint_envelope.header({}).size() + 2 * sizeof(std::uint64_t) +
      std::reduce(head.lengths.begin(), head.lengths.end(), head_bytes.size());
  std::string start;
  auto first_part = StateArchive::saving_to(start);
  save_values(first_part, length, head_bytes);
  parts[0] = start;
  write(checkpoint_envelope.header(parts));
  for (const std::string_view part : parts) write(part);
  return length;
}

}  // namespace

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
    later.all_models = checkpoint.all_models;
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
