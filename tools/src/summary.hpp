#pragma once

#include <string>
#include <vector>

#include <durcast/engine/service.hpp>
#include <engine/commands/notes.hpp>

#include "silence_alarms.hpp"

// What a run says when it ends.
namespace durcast::cli {

/// How a live run's counts add up.
void note_totals(const EventTotals& totals, detail::Notes& notes);
void note_losses(std::span<const OutputStatus> outputs, detail::Notes& notes);
/// A PIT histogram and a verdict for each model.
void note_diagnostics(Engine& engine, detail::Notes& notes);

/// How each horizon's volatility compared with the clock.
void note_horizons(Engine& engine, detail::Notes& notes);
/// When the first silence alarms were raised.
void note_silences(const SilenceAlarms& silences, detail::Notes& notes);

}  // namespace durcast::cli
