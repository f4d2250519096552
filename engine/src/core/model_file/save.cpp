#include <durcast/engine/model_set.hpp>
#include <engine/core/json.hpp>
#include <engine/core/model_file.hpp>
#include <feeds/files.hpp>

namespace durcast {
namespace {

using detail::Json;

Json seasonal_json(const SeasonalSpec& spec) {
  Json seasonal = {{"kind", to_string(spec.kind)}};
  if (spec.kind != SeasonalKind::none) {
    seasonal["first_knot"] = spec.first_knot;
    seasonal["knot_spacing"] = spec.knot_spacing;
    seasonal["curves"] = spec.curves;
  }
  if (!spec.weekday_factors.empty()) seasonal["weekday_factors"] = spec.weekday_factors;
  return seasonal;
}

Json stream_json(const StreamModels& entry) {
  Json stream = {{"symbol", entry.symbol}, {"stream", entry.stream.name()}};
  if (entry.stream.kind == StreamKind::price) {
    stream["price_source"] = entry.stream.trade_prices ? "trade" : "mid";
    stream["rms_move"] = entry.rms_move;
  }
  stream["resolution"] = to_seconds(entry.resolution);
  if (entry.learns_resolution) stream["learns_resolution"] = true;
  stream["daily_restart"] = entry.daily_restart;
  stream["seasonal"] = seasonal_json(entry.seasonal);
  stream["models"] = Json::array();
  for (const Fit& fit : entry.fits) {
    Json& model = stream["models"].emplace_back();
    detail::add_fit(model, fit);
    model["scale"] = fit.spec.scale;
    model["initial"] = fit.spec.initial;
    if (!fit.spec.learnt.empty()) model["learnt"] = fit.spec.learnt;
  }
  return stream;
}

bool needs_format_2(const StreamModels& entry) {
  constexpr std::size_t learnt_in_format_1 = 1227;
  return entry.stream.at_quotes || entry.seasonal.kind == SeasonalKind::regression ||
         std::ranges::any_of(entry.fits, [](const Fit& fit) {
           return fit.spec.name == "adaptive-linear" || fit.spec.learnt.size() > learnt_in_format_1;
         });
}

}  // namespace

std::string detail::model_file_text(const ModelSet& models, int indent) {
  // Earlier releases can then still read what they know.
  const bool newer = !models.market.opening_window.empty() ||
                     std::ranges::any_of(models.streams, needs_format_2) ||
                     std::ranges::any_of(models.new_symbols, needs_format_2);
  Json file = {{"format", newer ? ModelSet::format : 1},
               {"zone", models.market.zone.empty() ? "UTC" : models.market.zone},
               {"session", models.market.session}};
  if (!models.market.opening_window.empty()) file["opening_window"] = models.market.opening_window;
  file["streams"] = Json::array();
  for (const StreamModels& entry : models.streams) file["streams"].push_back(stream_json(entry));
  for (const StreamModels& entry : models.new_symbols)
    file["new_symbols"].push_back(stream_json(entry));
  return file.dump(indent) + '\n';
}

void ModelSet::save(const std::string& path) const {
  detail::replace_file(path, detail::model_file_text(*this, 2));
}

}  // namespace durcast
