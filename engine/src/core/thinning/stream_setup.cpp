#include <algorithm>
#include <cmath>
#include <set>

#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>
#include <feeds/text.hpp>

namespace durcast::detail {

const std::vector<Stream>& streams_of(const ThinnerOptions& options, Symbol symbol) {
  const auto own = options.streams_by_symbol.find(symbol.name());
  return own == options.streams_by_symbol.end() ? options.streams : own->second;
}

void require_threshold(const Stream& stream) {
  if (stream.needs_threshold())
    throw std::invalid_argument("stream '" + stream.name() + "' needs a threshold");
}

bool has_stream(std::span<const Stream> streams, const Stream& stream) {
  return std::ranges::count(streams, stream.name(), &Stream::name) > 0;
}

void check_covariate_names(std::span<const std::string> names) {
  if (names.size() > max_covariates)
    throw std::invalid_argument(fmt::format("there may be up to {} covariates", max_covariates));
  for (const std::string& name : names) {
    if (name.empty() || !is_printable_utf8(name))
      throw std::invalid_argument("covariate " + in_quotes(name) + " is no name");
    if (std::ranges::count(names, name) > 1)
      throw std::invalid_argument("covariate " + in_quotes(name) + " is given twice");
  }
}

std::vector<std::string> covariate_names_of(const StreamModels& entry) {
  std::vector<std::string> shared;
  for (const Fit& fit : entry.fits) {
    std::vector<std::string> names;
    names.reserve(fit.spec.covariates.size());
    for (const Covariate& covariate : fit.spec.covariates) names.push_back(covariate.name);
    if (names.empty()) continue;
    if ((!shared.empty() && names != shared) || uses_recent_trading(entry))
      throw std::invalid_argument("the models of one stream must take the same covariates");
    shared = std::move(names);
  }
  return shared;
}

std::vector<std::string> covariate_names_of(const ModelSet& models) {
  std::vector<std::string> all;
  for (const auto* entries : {&models.streams, &models.new_symbols}) {
    for (const StreamModels& entry : *entries) {
      for (const std::string& name : covariate_names_of(entry)) {
        if (std::ranges::count(all, name) == 0) all.push_back(name);
      }
    }
  }
  return all;
}

bool uses_recent_trading(const StreamModels& entry) {
  return std::ranges::any_of(entry.fits, [](const Fit& fit) {
    return fit.spec.covariates.empty() && uses_covariates(fit.spec.name);
  });
}

Stream with_price_source(Stream stream, std::span<const InputInfo> inputs) {
  stream.trade_prices |=
      stream.kind == StreamKind::price && std::ranges::none_of(inputs, &InputInfo::quotes);
  return stream;
}

NeededValues needed_values(std::span<const Stream> streams, bool activity) {
  NeededValues needed{activity, activity, false};
  for (const Stream& stream : streams) {
    const bool sized = stream.kind != StreamKind::trade && stream.kind != StreamKind::price;
    // A trade with no side is signed by its price and the quotes.
    const bool is_signed = sized && stream.kind != StreamKind::volume;
    needed.prices |= stream.kind == StreamKind::price || is_signed || stream.at_quotes;
    needed.sizes |= sized;
    needed.sides |= is_signed;
  }
  return needed;
}

void read_covariates(std::vector<std::string> names, FeedOptions& reading) {
  reading.needed.prices |= std::ranges::count(names, spread_covariate) > 0;
  reading.covariates = std::move(names);
}

std::string missing_columns(const Stream& stream, std::span<const InputInfo> inputs) {
  const auto lacking = [&stream](const InputInfo& input, std::string_view need) {
    if (input.columns.empty()) {
      return fmt::format("{}: stream '{}' needs {}, and this input has none", input.name,
                         stream.name(), need);
    }
    return fmt::format("{}, line 1: stream '{}' needs {}, but the header is {}", input.name,
                       stream.name(), need,
                       in_quotes(fmt::format("{}", fmt::join(input.columns, ","))));
  };
  if (stream.kind == StreamKind::price && !stream.trade_prices) return {};
  if (stream.at_quotes && std::ranges::none_of(inputs, &InputInfo::quotes))
    return lacking(inputs.front(), "bid and ask columns");
  if (std::ranges::none_of(inputs, &InputInfo::trades)) {
    return lacking(inputs.front(), "trades (a price or volume column)") +
           "; quotes give a stream such as `streams=price:1bp`";
  }
  for (const InputInfo& input : inputs) {
    if (!input.trades || stream.kind == StreamKind::trade) continue;
    if (stream.kind == StreamKind::price) {
      if (!input.prices) return lacking(input, "bid and ask columns, or a price column");
    } else if (!input.sizes) {
      return lacking(input, "a volume or size column") + "; `columns=volume=NAME` names one";
    } else if (stream.kind != StreamKind::volume && !input.sides && !input.prices) {
      return lacking(input, "a side column, or a price column by which to sign the trades");
    }
  }
  return {};
}

std::string missing_for_covariates(std::span<const InputInfo> inputs,
                                   std::span<const std::string> names) {
  const InputInfo& first = inputs.front();
  if (names.empty() && std::ranges::none_of(inputs, &InputInfo::prices))
    return first.name + ", line 1: covariates need trades with a price column";
  const auto has_ticks = [](const InputInfo& input) {
    return input.prices || input.sizes || input.sides || input.quotes;
  };
  for (const InputInfo& input : inputs) {
    if (has_ticks(input) || input.covariates.empty() || std::ranges::none_of(inputs, has_ticks))
      continue;
    return fmt::format(
        "{}: it has covariate {} and no ticks, so its rows would be taken for trades; make that a "
        "column of the ticks",
        input.name, in_quotes(input.covariates.front()));
  }
  for (const std::string& name : names) {
    const auto has_it = [&name](const InputInfo& input) {
      return input.may_gain_covariates || std::ranges::count(input.covariates, name) > 0 ||
             (name == spread_covariate && input.quotes);
    };
    if (std::ranges::any_of(inputs, has_it)) continue;
    return fmt::format(
        "{}: covariate {} is not a column{}{}", first.name, in_quotes(name),
        name == spread_covariate ? ", and there are no quotes" : "",
        first.columns.empty()
            ? ""
            : "; the header is " + in_quotes(fmt::to_string(fmt::join(first.columns, ","))));
  }
  return {};
}

void require_ticks(std::span<const InputInfo> inputs) {
  if (!inputs.front().durations) return;
  throw std::runtime_error(inputs.front().name +
                           ": it is a series of durations, and this command needs ticks");
}

void require_prices(std::span<const InputInfo> inputs) {
  if (std::ranges::any_of(inputs,
                          [](const InputInfo& input) { return input.prices || input.quotes; }))
    return;
  throw std::runtime_error(inputs.front().name +
                           ": `horizons` needs prices or quotes, and this input has none");
}

void adapt_to_inputs(ModelSet& models, std::span<const InputInfo> inputs) {
  for (const InputInfo& input : inputs) {
    if (models.market.zone.empty()) models.market.zone = input.zone;
  }
  for (auto* entries : {&models.streams, &models.new_symbols}) {
    for (StreamModels& entry : *entries) entry.stream = with_price_source(entry.stream, inputs);
  }
}

std::vector<std::string> match_to_inputs(ModelSet& models, std::span<const InputInfo> inputs,
                                         bool with_horizons) {
  const bool lost_quotes = std::ranges::any_of(models.streams, [&](const StreamModels& entry) {
    // A model that was fitted to a table of durations never saw which prices made them.
    const bool saw_prices = entry.rms_move > 0 || entry.learns_resolution;
    return saw_prices &&
           with_price_source(entry.stream, inputs).trade_prices != entry.stream.trade_prices;
  });
  adapt_to_inputs(models, inputs);
  if (with_horizons && std::ranges::none_of(inputs, &InputInfo::trades)) {
    // The default trade stream is dropped without a warning, since horizons need no stream.
    std::erase_if(models.new_symbols,
                  [](const StreamModels& entry) { return entry.stream.kind == StreamKind::trade; });
  }
  std::set<std::string> faults;
  for (auto* entries : {&models.streams, &models.new_symbols}) {
    std::erase_if(*entries, [&](const StreamModels& entry) {
      std::string missing = missing_columns(entry.stream, inputs);
      const std::vector<std::string> names = covariate_names_of(entry);
      if (missing.empty() && (!names.empty() || uses_recent_trading(entry)))
        missing = missing_for_covariates(inputs, names);
      if (missing.empty() && inputs.front().unstamped && entry.seasonal.kind != SeasonalKind::none)
        missing =
            inputs.front().name + ": its durations have no times, which a seasonal curve needs";
      if (!missing.empty()) faults.insert(missing);
      return !missing.empty();
    });
  }
  if (with_horizons) require_prices(inputs);
  if (!with_horizons && models.streams.empty() && models.new_symbols.empty()) {
    throw std::runtime_error(faults.empty() ? "the model set has no streams" : *faults.begin());
  }
  std::vector<std::string> warnings;
  warnings.reserve(faults.size() + 1);
  for (const std::string& fault : faults) warnings.push_back(fault + "; the stream is left out");
  if (lost_quotes)
    warnings.emplace_back(
        "the price models were fitted on mid quotes, but this input has no quotes");
  return warnings;
}

}  // namespace durcast::detail
