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

/// Throws std::invalid_argument if its threshold is yet to be chosen.
void require_threshold(const Stream& stream);
/// By name.
bool has_stream(std::span<const Stream> streams, const Stream& stream);

/// The one covariate that needs no column, since quotes give it.
inline constexpr std::string_view spread_covariate = "spread";
/// Throws std::invalid_argument if there are too many, or one is empty or comes twice.
void check_covariate_names(std::span<const std::string> names);
/// The user's own that its models take. Throws std::invalid_argument if they disagree.
std::vector<std::string> covariate_names_of(const StreamModels& entry);
/// The same for all the streams together.
std::vector<std::string> covariate_names_of(const ModelSet& models);
/// Whether a model takes the five covariates of recent trading.
bool uses_recent_trading(const StreamModels& entry);

/// Whether a model that has learnt under one entry's daily curves and restarts suits the other's.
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

/// The same for these covariates or, without any names, for those of recent trading.
std::string missing_for_covariates(std::span<const InputInfo> inputs,
                                   std::span<const std::string> names = {});

/// Throws std::runtime_error if the inputs are ready series of durations.
void require_ticks(std::span<const InputInfo> inputs);
/// Throws std::runtime_error unless some input has the prices or quotes that horizons need.
void require_prices(std::span<const InputInfo> inputs);

/// Sets the price streams' source and the market's zone from the inputs.
void adapt_to_inputs(ModelSet& models, std::span<const InputInfo> inputs);
/// The same once every input is known. It also leaves out the streams that they cannot give, and
/// returns the warnings. Throws std::runtime_error if that leaves nothing to forecast.
std::vector<std::string> match_to_inputs(ModelSet& models, std::span<const InputInfo> inputs,
                                         bool with_horizons = false);

}  // namespace durcast::detail
