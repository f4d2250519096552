#include <durcast/engine/model_set.hpp>
#include <engine/core/json.hpp>
#include <engine/core/model_file.hpp>
#include <feeds/files.hpp>
#include <feeds/text.hpp>
#include <models/state_archive.hpp>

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
    if (fit.spec.learnt.empty()) continue;
    model["learnt"] = fit.spec.learnt;
    model["checksum"] = detail::learnt_checksum(fit.spec);
  }
  return stream;
}

Json state_json(const std::string& state) {
  return {{"state", detail::to_hex(state)}, {"checksum", detail::checksum(state)}};
}

}  // namespace

// What was learnt is in units of the scale, so that counts as part of it.
std::uint32_t detail::learnt_checksum(const ModelSpec& spec) {
  std::string bytes;
  auto archive = StateArchive::saving_to(bytes);
  // Adding 0 turns −0 into 0, as some editors of JSON do.
  for (const double value : spec.learnt) save_values(archive, value + 0.0);
  save_values(archive, spec.scale);
  return checksum(bytes);
}

std::string detail::model_file_text(const ModelSet& models, int indent) {
  Json file = {{"format", ModelSet::format},
               {"zone", models.market.zone.empty() ? "UTC" : models.market.zone},
               {"session", models.market.session}};
  if (!models.market.opening_window.empty()) file["opening_window"] = models.market.opening_window;
  for (const auto& [open, close] : models.market.calendar)
    file["calendar"].push_back({to_string(open), to_string(close)});
  file["streams"] = Json::array();
  for (const StreamModels& entry : models.streams) file["streams"].push_back(stream_json(entry));
  for (const StreamModels& entry : models.new_symbols)
    file["new_symbols"].push_back(stream_json(entry));
  for (const auto& [symbol, state] : models.horizons)
    file["horizons"].emplace_back(Json{{"symbol", symbol}}).update(state_json(state));
  if (!models.learnt_hours.empty()) file["learnt_hours"] = state_json(models.learnt_hours);
  return file.dump(indent) + '\n';
}

void ModelSet::save(const std::string& path) const {
  detail::replace_file(path, detail::model_file_text(*this, 2));
}

}  // namespace durcast
