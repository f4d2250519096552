#pragma once

#include <durcast/engine/engine.hpp>

// Takes snapshots apart by symbol and joins them again, so that symbols can change engines.
// Damage throws std::runtime_error.
namespace durcast::detail {

/// The counts and the whole feed's silence belong to no symbol, and are left out.
std::vector<EngineSnapshot> split_snapshot(EngineSnapshot whole, std::size_t parts,
                                           const std::function<std::size_t(Symbol)>& part_of);
/// Adds the symbols of `part`, none of which may be in `whole` already.
void append_snapshot(EngineSnapshot& whole, EngineSnapshot part);
std::vector<Symbol> symbols_in(const EngineSnapshot& snapshot);

}  // namespace durcast::detail
