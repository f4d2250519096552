#pragma once

#include <string>
#include <vector>

#include <engine/studies/backtest.hpp>

#include "report/layout.hpp"

// A backtest's findings as plain text, which the terminal and the report share.
namespace durcast::cli {

/// How the spells were split.
std::string split_text(const StreamResult& result);
/// Which model forecasts best, by how much, and whether it is calibrated.
std::string answer_text(const StreamResult& result);
Table ranking_table(const StreamResult& result);
/// What the ranking's columns mean.
std::string ranking_legend();
/// Every other statistic of one model.
Table statistics_table(const ModelResult& model);
Table interval_table(const ModelResult& model);
Table comparison_table(const ModelResult& model);

std::string ranking_text(std::span<const StreamResult> results);

}  // namespace durcast::cli
