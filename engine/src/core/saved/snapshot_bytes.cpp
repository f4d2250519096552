#include <stdexcept>

#include <durcast/engine/engine.hpp>
#include <engine/core/envelope.hpp>
#include <feeds/zone.hpp>
#include <models/state_archive.hpp>

namespace durcast {
namespace {

constexpr detail::Envelope snapshot_envelope{"DURCASTS", "snapshot", 2};

void transfer_snapshot(detail::StateArchive& archive, EngineSnapshot& snapshot,
                       std::uint32_t version) {
  EventCounts& counts = snapshot.counts;
  archive(snapshot.market.zone, snapshot.market.session, counts.trades, counts.quotes, counts.gaps,
          counts.spells, counts.closures, counts.beyond_calendar, counts.skipped_gaps,
          counts.bad_prints);
  // Format 1 counted days and nights in these two places.
  if (version == 1) counts.closures = counts.beyond_calendar = 0;
  // With their number, since later releases may know more reasons.
  std::vector<std::uint64_t> skipped(counts.skipped.begin(), counts.skipped.end());
  archive.resizing(skipped);
  archive.require(skipped.size() <= counts.skipped.size());
  std::ranges::copy(skipped, counts.skipped.begin());
  archive(snapshot.shared);
  archive.resizing(snapshot.symbols);
}

}  // namespace

std::string EngineSnapshot::to_bytes() const {
  std::string body;
  auto archive = detail::StateArchive::saving_to(body);
  EngineSnapshot copy = *this;
  transfer_snapshot(archive, copy, snapshot_envelope.version);
  return snapshot_envelope.header(std::array{std::string_view(body)}) + body;
}

EngineSnapshot EngineSnapshot::from_bytes(std::string_view bytes) {
  const auto content = snapshot_envelope.open("the snapshot", bytes);
  try {
    if (!content.checksum_holds) throw std::runtime_error("its checksum is wrong");
    EngineSnapshot snapshot;
    auto archive = detail::StateArchive::loading_from(content.body);
    transfer_snapshot(archive, snapshot, content.version);
    archive.require(archive.exhausted());
    const detail::Zone known(snapshot.market.zone);
    return snapshot;
  } catch (const std::exception& error) {
    throw std::runtime_error(std::string("the snapshot is damaged: ") + error.what());
  }
}

}  // namespace durcast
