#pragma once

#include <string>

#include <engine/core/envelope.hpp>

#include "service/state/checkpoint.hpp"

// What JetStream workers store for each other, about each group of symbols.

namespace durcast::detail {

inline constexpr Envelope handover_envelope{"DURCASTH", "handover", 1};

/// Who holds a group.
struct GroupClaim {
  GroupLease lease;
  std::uint64_t share = 0;
  std::uint64_t shares = 0;
  bool released = false;
  /// The stored state is the one that the current holder began from.
  bool inherited = false;

  void transfer(StateArchive& archive) { archive(lease, share, shares, released, inherited); }
};

struct GroupState {
  EngineSnapshot engine;
  Positions positions;

  void transfer(StateArchive& archive) {
    std::string snapshot = archive.loading() ? "" : engine.to_bytes();
    archive(snapshot);
    if (archive.loading()) engine = EngineSnapshot::from_bytes(snapshot);
    transfer_positions(archive, positions, 1);
  }
};

inline constexpr auto transfer_handover = [](StateArchive& archive, auto& record,
                                             std::uint32_t /*version*/) { archive(record); };

std::string handover_bytes(auto record) {
  return handover_envelope.pack(std::move(record), transfer_handover);
}

/// Throws std::runtime_error, naming the key.
template <class Record>
Record read_handover(const std::string& key, std::string_view bytes) {
  return handover_envelope.unpack<Record>(key, bytes, transfer_handover);
}

}  // namespace durcast::detail
