#include <cmath>
#include <set>

#include <fmt/format.h>

#include <durcast/engine/model_set.hpp>
#include <engine/core/calendar.hpp>
#include <engine/core/model_file.hpp>
#include <engine/core/stream_setup.hpp>
#include <feeds/text.hpp>

#include "core/model_file/json_document.hpp"

namespace durcast {
namespace {

using detail::JsonNode;

SeasonalSpec read_seasonal(const JsonNode& node) {
  SeasonalSpec spec;
  node["kind"].checked([&] { spec.kind = parse_seasonal_kind(node["kind"].text()); });
  if (spec.kind != SeasonalKind::none) {
    spec.first_knot = node["first_knot"].number();
    spec.knot_spacing = node["knot_spacing"].number();
    for (const JsonNode& curve : node["curves"].items()) spec.curves.push_back(curve.numbers());
  }
  if (node.has("weekday_factors")) spec.weekday_factors = node["weekday_factors"].numbers();
  node.checked([&] { Seasonality{spec}; });
  return spec;
}

void read_fit_statistics(const JsonNode& node, Fit& fit) {
  fit.n = static_cast<std::size_t>(node["n"].number(0, 1e18));
  fit.loglik = node["loglik"].number();
  fit.converged = node["converged"].boolean();
  if (node.has("mean_ratio")) fit.mean_ratio = node["mean_ratio"].number();
  if (node.has("estimator") && node["estimator"].text() == "mcml") fit.estimator = Estimator::mcml;
  for (const JsonNode& name : node["at_boundary"].items()) fit.at_boundary.push_back(name.text());
  for (const JsonNode& name : node.has("fixed") ? node["fixed"].items() : std::vector<JsonNode>{}) {
    name.checked([&] { std::ignore = fit.spec[name.text()]; });
    if (std::ranges::count(fit.fixed, name.text()) == 0) fit.fixed.push_back(name.text());
  }
  for (const Parameter& parameter : fit.spec.parameters) {
    auto& error = fit.std_errors.emplace_back();
    if (node["std_errors"].has(parameter.name)) error = node["std_errors"][parameter.name].number();
  }
}

void require_checksum(const JsonNode& node, const std::string& key, std::uint32_t checksum) {
  if (node["checksum"].number() == checksum) return;
  node[key].fail(
      "it does not match its checksum, so the file is damaged; restore it from a copy, or delete "
      "this entry to start it cold");
}

std::string read_state(const JsonNode& node) {
  const auto state = detail::from_hex(node["state"].text());
  if (!state) node["state"].fail("it is not in hexadecimal, so the file is damaged");
  require_checksum(node, "state", detail::checksum(*state));
  return *state;
}

std::vector<OpenHours> read_days(const JsonNode& list) {
  std::vector<OpenHours> days;
  for (const JsonNode& item : list.items()) {
    const std::vector<JsonNode> ends = item.items();
    if (ends.size() != 2) item.fail("it must be an open and a close");
    item.checked([&] { days.push_back({parse_time(ends[0].text()), parse_time(ends[1].text())}); });
  }
  return days;
}

/// Before format 3, learnt state had no checksum.
Fit read_fit(const JsonNode& node, bool has_checksums) {
  Fit fit;
  node["model"].checked([&] { fit.spec.name = canonical_model_name(node["model"].text()); });
  for (const std::string& name : node["params"].keys()) {
    fit.spec.parameters.push_back({name, node["params"][name].number()});
  }
  for (const JsonNode& covariate :
       node.has("covariates") ? node["covariates"].items() : std::vector<JsonNode>{}) {
    fit.spec.covariates.push_back(
        {covariate["name"].text(), covariate["mean"].number(), covariate["deviation"].number()});
  }
  fit.spec.scale = node["scale"].number(1e-100, 1e100);
  fit.spec.initial = node["initial"].number(1e-100, 1e100);
  if (node.has("learnt")) fit.spec.learnt = node["learnt"].numbers();
  if (node.has("checksum") || (has_checksums && node.has("learnt")))
    require_checksum(node, "learnt", detail::learnt_checksum(fit.spec));
  node[node.has("learnt") ? "learnt" : "params"].checked(
      [&] { fit.stationary = Model(fit.spec).stationary(); });
  if (node.has("n")) read_fit_statistics(node, fit);
  return fit;
}

StreamModels read_stream(const JsonNode& node, bool has_checksums) {
  StreamModels entry{.symbol = node["symbol"].text()};
  node["symbol"].checked([&] { Symbol{entry.symbol}; });
  node["stream"].checked([&] { entry.stream = Stream::parse(node["stream"].text()); });
  if (entry.stream.needs_threshold()) node["stream"].fail("it has no threshold");
  if (entry.stream.kind == StreamKind::price) {
    const std::string source = node["price_source"].text();
    if (source != "mid" && source != "trade") node["price_source"].fail("it must be mid or trade");
    entry.stream.trade_prices = source == "trade";
    entry.rms_move = node["rms_move"].number(0, 1e18);
  }
  entry.resolution = Duration{std::llround(node["resolution"].number(0, 1e9) * 1e9)};
  entry.learns_resolution = node.has("learns_resolution") && node["learns_resolution"].boolean();
  entry.daily_restart = node["daily_restart"].boolean();
  entry.seasonal = read_seasonal(node["seasonal"]);
  for (const JsonNode& model : node["models"].items())
    entry.fits.push_back(read_fit(model, has_checksums));
  if (entry.fits.empty()) node["models"].fail("it is empty");
  node["models"].checked([&] { detail::covariate_names_of(entry); });
  return entry;
}

ModelSet read_models(const detail::JsonDocument& document, bool may_be_empty) {
  // From this format on, learnt state has checksums and unknown keys are refused.
  constexpr int first_checked_format = 3;
  constexpr int format = ModelSet::format;
  const JsonNode root = document.root();
  if (!root.has("format")) root.fail("it has no \"format\", so it is not a durcast model file");
  const double version = root["format"].number(1, 1e9);
  if (version > format || version != std::floor(version)) {
    root["format"].fail(fmt::format(
        "format {} is newer than this durcast, which reads up to format {}; upgrade, or fit again",
        version, format));
  }
  // One damaged letter in a key would otherwise drop all that is stored under it.
  static const std::set<std::string> known_keys = {"format",         "zone",     "session",
                                                   "opening_window", "calendar", "streams",
                                                   "new_symbols",    "horizons", "learnt_hours"};
  for (const std::string& key : root.keys()) {
    if (version >= first_checked_format && !known_keys.contains(key))
      root.fail("it has the unknown key " + detail::in_quotes(key) + ", and so may be damaged");
  }
  ModelSet models{.market = {root["zone"].text(), root["session"].text()}};
  root["zone"].checked([&] { detail::Zone{models.market.zone}; });
  root["session"].checked([&] { detail::Calendar{models.market}; });
  if (root.has("calendar")) {
    models.market.calendar = read_days(root["calendar"]);
    root["calendar"].checked([&] { detail::Calendar{models.market}; });
  }
  if (root.has("opening_window")) {
    models.market.opening_window = root["opening_window"].text();
    root["opening_window"].checked([&] { detail::check_opening_window(models.market); });
  }
  std::set<std::pair<std::string, std::string>> seen;
  for (const JsonNode& node : root["streams"].items()) {
    const StreamModels& entry =
        models.streams.emplace_back(read_stream(node, version >= first_checked_format));
    if (!seen.emplace(entry.symbol, entry.stream.name()).second) {
      node.fail("this symbol and stream appear twice");
    }
  }
  if (root.has("new_symbols")) {
    for (const JsonNode& node : root["new_symbols"].items())
      models.new_symbols.push_back(read_stream(node, version >= first_checked_format));
  }
  if (root.has("horizons")) {
    for (const JsonNode& node : root["horizons"].items()) {
      node["symbol"].checked([&] { Symbol{node["symbol"].text()}; });
      models.horizons.push_back({node["symbol"].text(), read_state(node)});
    }
  }
  if (root.has("learnt_hours")) models.learnt_hours = read_state(root["learnt_hours"]);
  if (!may_be_empty && models.streams.empty() && models.new_symbols.empty() &&
      models.horizons.empty())
    root["streams"].fail("it is empty");
  return models;
}

}  // namespace

ModelSet detail::parse_model_file(std::string name, std::string_view text) {
  const auto read = [&text](std::span<char> buffer) {
    const std::size_t count = text.copy(buffer.data(), buffer.size());
    text.remove_prefix(count);
    return count;
  };
  return read_models({std::move(name), "model file", read}, true);
}

ModelSet ModelSet::load(const std::string& path) {
  return read_models({path, "model file", detail::open_unpacked(path)}, false);
}

}  // namespace durcast
