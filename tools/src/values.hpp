#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/event.hpp>

// Values as people type and read them. The parsers throw std::invalid_argument.
namespace durcast::cli {

double parse_number(std::string_view text);
/// A whole number, also as 1e6.
std::uint64_t parse_count(std::string_view text);
/// Seconds, or a number with ns, us, ms, s, m, min, h or d.
Duration parse_duration(std::string_view text);
/// Such as 500MB, 64KiB or 2G; empty if it has no such unit.
std::optional<std::uint64_t> parse_bytes(std::string_view text);

/// A time, or "close".
Duration parse_horizon(std::string_view text);
/// The levels of --quantiles, with commas between them.
std::vector<double> parse_quantiles(const std::string& text);
/// The values of --horizon, each once.
std::vector<Duration> parse_horizons(const std::vector<std::string>& texts);

/// With commas between the thousands.
std::string grouped(std::uint64_t count);
/// Such as "1 spell" or "1,200 spells".
std::string counted(std::uint64_t count, std::string_view noun);
/// In the largest unit that leaves a whole number.
std::string duration_text(Duration duration);
/// The same, or "close".
std::string horizon_text(Duration horizon);
std::string p_value_text(double p);
/// The same without the "p", for a table.
std::string p_cell(double p);
/// Breaks a paragraph into indented lines that fit a terminal.
std::string wrapped(std::string_view text, std::string_view indent);
/// The stream's name, after the symbol if it has one.
std::string stream_title(std::string_view symbol, std::string_view stream);

}  // namespace durcast::cli
