#include <durcast/engine/engine.hpp>
#include <engine/core/envelope.hpp>
#include <feeds/zone.hpp>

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
  // Stored with a length, since later releases may have more skip reasons.
  std::vector<std::uint64_t> skipped(counts.skipped.begin(), counts.skipped.end());
  archive.resizing(skipped);
  archive.require(skipped.size() <= counts.skipped.size());
  std::ranges::copy(skipped, counts.skipped.begin());
  archive(snapshot.shared);
  archive.resizing(snapshot.symbols);
  if (archive.loading()) detail::from_stored_name<detail::Zone>(snapshot.market.zone);
}

}  // namespace

std::string EngineSnapshot::to_bytes() const {
  return snapshot_envelope.pack(EngineSnapshot(*this), transfer_snapshot);
}

EngineSnapshot EngineSnapshot::from_bytes(std::string_view bytes) {
  return snapshot_envelope.unpack<EngineSnapshot>("", bytes, transfer_snapshot);
}

}  // namespace durcast
