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

}  // namespace

std::string detail::model_file_text(const ModelSet& models, int indent) {
  Json file = {{"format", ModelSet::format},
               {"zone", models.market.zone.empty() ? "UTC" : models.market.zone},
               {"session", models.market.session},
               {"streams", Json::array()}};
  for (const StreamModels& entry : models.streams) file["streams"].push_back(stream_json(entry));
  for (const StreamModels& entry : models.new_symbols)
    file["new_symbols"].push_back(stream_json(entry));
  return file.dump(indent) + '\n';
}

void ModelSet::save(const std::string& path) const {
  detail::replace_file(path, detail::model_file_text(*this, 2));
}

}  // namespace durcast
