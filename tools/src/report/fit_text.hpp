#pragma once

#include <string>

#include <durcast/engine/fit.hpp>

#include "report/layout.hpp"

// A fit's findings as plain text and tables, which the terminal and the reports share.
namespace durcast::cli {

/// Every estimate and test, for a terminal.
std::string fit_text(const FitResult& result);

std::string title_of(const SpellSeries& series);
/// The number of spells, the clock and the daily curve.
std::string sample_text(const StreamModels& entry);
Table estimate_table(const Fit& fit);
Table candidate_table(const ModelChoice& choice);
Table check_table(const FitChecks& checks);

// These two add a row to a table of a name, a value and a p-value.
void add_test(Table& table, std::string name, const TestResult& test);
void add_value(Table& table, std::string name, double value);

/// "yes", "no", or "too few" if there is no verdict.
std::string calibrated_cell(std::optional<bool> calibrated);
/// The name that comes most often among one or more, and how often.
std::pair<std::string, std::size_t> commonest_of(std::span<const std::string> names);

}  // namespace durcast::cli
