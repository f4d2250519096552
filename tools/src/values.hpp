#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <feeds/wording.hpp>

// Values as people type and read them. The parsers throw std::invalid_argument.
namespace durcast::cli {

using detail::counted;
using detail::duration_text;
using detail::grouped;
using detail::stream_title;
using detail::symbol_list;
using detail::wrapped;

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

/// As `duration_text`, or "close".
std::string horizon_text(Duration horizon);
std::string p_value_text(double p);
/// Like `p_value_text`, without the "p", for a table cell.
std::string p_cell(double p);

}  // namespace durcast::cli
