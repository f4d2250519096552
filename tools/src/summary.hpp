#pragma once

#include <string>
#include <vector>

#include <durcast/engine/service.hpp>
#include <engine/commands/notes.hpp>

#include "alarm_log.hpp"
#include "run_findings.hpp"

// What a run says when it ends.
namespace durcast::cli {

/// How a live run's counts add up.
void note_totals(const EventTotals& totals, detail::Notes& notes);
void note_losses(std::span<const OutputStatus> outputs, detail::Notes& notes);
/// Notes the verdicts and the alarms, in as much detail as keeps all the notes within sixty lines.
void note_findings(Engine& engine, const RunFindings& findings, const AlarmLog& alarms,
                   detail::Notes& notes);

}  // namespace durcast::cli
