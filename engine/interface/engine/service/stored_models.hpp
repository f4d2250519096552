#pragma once

#include <functional>

#include <durcast/engine/model_set.hpp>

// A stored model set only grows: it keeps whatever a run did not use.

namespace durcast::detail {

/// Whether a run has used its entries for this symbol.
using SymbolWasUsed = std::function<bool(const std::string& symbol)>;

/// The stored set with a run's entries added, by symbol and stream. Where both have an entry, the
/// run's wins if it used that symbol. The market is the run's, unless that has no zone or hours
/// and stored entries stay.
ModelSet merged_models(ModelSet stored, ModelSet run, const SymbolWasUsed& was_used);

}  // namespace durcast::detail
