#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include <durcast/engine/model_set.hpp>
#include <durcast/feeds/feed.hpp>

// Matches streams and models to what the inputs hold.
namespace durcast::detail {

/// The symbol's own streams, or else the common ones.
const std::vector<Stream>& streams_of(const ThinnerOptions& options, Symbol symbol);

/// Throws std::invalid_argument if the stream's threshold is yet to be chosen.
void require_threshold(const Stream& stream);
/// Compares streams by name.
bool has_stream(std::span<const Stream> streams, const Stream& stream);

/// The one covariate that needs no column, since quotes give it.
inline constexpr std::string_view spread_covariate = "spread";
/// Throws std::invalid_argument if there are too many, or one is empty or comes twice.
void check_covariate_names(std::span<const std::string> names);
/// The user-defined covariates that the entry's models take. Throws std::invalid_argument if the
/// models disagree.
std::vector<std::string> covariate_names_of(const StreamModels& entry);
/// The user-defined covariates of all the streams together.
std::vector<std::string> covariate_names_of(const ModelSet& models);
/// Whether a model takes the five covariates of recent trading.
bool uses_recent_trading(const StreamModels& entry);

/// Whether the entries have equal seasonal curves and daily restarts, so that a model's learnt
/// state is valid under both.
inline bool share_daily_pattern(const StreamModels& a, const StreamModels& b) {
  return a.seasonal.curves == b.seasonal.curves && a.daily_restart == b.daily_restart;
}

/// The stream as it is cut from these inputs: a price stream follows trade prices if none of them
/// has quotes.
Stream with_price_source(Stream stream, std::span<const InputInfo> inputs);

/// What a reader must give for these streams. `activity` is whether covariates or horizons need
/// the prices and the sizes too.
NeededValues needed_values(std::span<const Stream> streams, bool activity);
/// Has the reader give these covariates, and the prices from which a spread comes.
void read_covariates(std::vector<std::string> names, FeedOptions& reading);

/// Why the inputs cannot give this stream, naming the file and the column; empty if they can.
std::string missing_columns(const Stream& stream, std::span<const InputInfo> inputs);

/// Why the inputs cannot give these covariates, or those of recent trading if `names` is empty.
/// Empty if they can.
std::string missing_for_covariates(std::span<const InputInfo> inputs,
                                   std::span<const std::string> names = {});

/// Throws std::runtime_error if the inputs are ready series of durations.
void require_ticks(std::span<const InputInfo> inputs);
/// Throws std::runtime_error unless some input has the prices or quotes that horizons need.
void require_prices(std::span<const InputInfo> inputs);

/// Sets the price streams' source and the market's zone from the inputs.
void adapt_to_inputs(ModelSet& models, std::span<const InputInfo> inputs);
/// As `adapt_to_inputs`, for when every input is known. Also removes the streams that the inputs
/// cannot give, and returns warnings. Throws std::runtime_error if nothing is left to forecast.
std::vector<std::string> match_to_inputs(ModelSet& models, std::span<const InputInfo> inputs,
                                         bool with_horizons = false);

}  // namespace durcast::detail
