#include "service/state/handover_records.hpp"

#include <engine/core/envelope.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {
namespace {

constexpr Envelope handover_envelope{"DURCASTH", "handover", 1};

template <class... Values>
std::string packed(Values... values) {
  std::string body;
  StateArchive::saving_to(body)(values...);
  const std::array<std::string_view, 1> parts = {body};
  return handover_envelope.header(parts) + body;
}

template <class... Values>
void unpack(const std::string& key, std::string_view bytes, Values&... values) {
  const Envelope::Content content = handover_envelope.open(key, bytes);
  if (!content.checksum_holds) throw std::runtime_error(key + " is damaged");
  StateArchive::loading_from(content.body)(values...);
}

struct PositionList {
  std::vector<std::array<std::uint64_t, 2>> entries;
  void transfer(StateArchive& archive) { archive.resizing(entries); }
};

}  // namespace

std::string GroupClaim::to_bytes() const {
  return packed(lease, share, shares, released, inherited);
}

GroupClaim GroupClaim::from_bytes(const std::string& key, std::string_view bytes) {
  GroupClaim claim;
  unpack(key, bytes, claim.lease, claim.share, claim.shares, claim.released, claim.inherited);
  return claim;
}

std::string GroupState::to_bytes() const {
  PositionList list;
  for (const auto& [origin, sequence] : positions.all()) list.entries.push_back({origin, sequence});
  return packed(engine.to_bytes(), std::move(list));
}

GroupState GroupState::from_bytes(const std::string& key, std::string_view bytes) {
  std::string snapshot;
  PositionList list;
  unpack(key, bytes, snapshot, list);
  GroupState state{EngineSnapshot::from_bytes(snapshot)};
  for (const auto& [origin, sequence] : list.entries) state.positions.set({origin, sequence});
  return state;
}

}  // namespace durcast::detail
