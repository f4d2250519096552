#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>

#include <durcast/feeds/feed.hpp>

// How messages speak of options, times and counts.
namespace durcast::detail {

/// The values that `FeedOptions::format` takes.
inline constexpr std::string_view input_format_names[] = {
    "table",   "binance",  "tardis", "dbn",       "databento-csv", "taq",     "wrds",
    "lobster", "histdata", "truefx", "dukascopy", "recording",     "journal", "durations"};

/// Formats settings as messages name them, such as `option=value`.
std::string mention(std::span<const Setting> settings);
/// Replaces each option that a message names with the result of `word`. Adjacent options are passed
/// to `word` together. A command, such as `inspect()`, is passed with its parentheses.
std::string reworded(std::string_view message,
                     const std::function<std::string(std::span<const Setting>)>& word);

/// The units of time that people type and read, the shortest first.
inline constexpr std::pair<std::string_view, Duration> time_units[] = {
    {"ns", Duration{1}},
    {"us", std::chrono::microseconds{1}},
    {"ms", std::chrono::milliseconds{1}},
    {"s", std::chrono::seconds{1}},
    {"min", std::chrono::minutes{1}},
    {"h", std::chrono::hours{1}}};
/// In the largest unit that leaves a whole number.
std::string duration_text(Duration duration);
/// With commas between the thousands.
std::string grouped(std::uint64_t count);
/// Such as "1 spell" or "1,200 spells".
std::string counted(std::uint64_t count, std::string_view noun);
/// The stream's name, after the symbol if it has one.
std::string stream_title(std::string_view symbol, std::string_view stream);
/// The first few names, and how many more there are.
std::string symbol_list(const std::vector<std::string>& names);
/// Breaks a paragraph into indented lines that fit a terminal.
std::string wrapped(std::string_view text, std::string_view indent);

}  // namespace durcast::detail
