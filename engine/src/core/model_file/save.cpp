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
    for (const auto& [name, mean, deviation] : fit.spec.covariates)
      model["covariates"].push_back({{"name", name}, {"mean", mean}, {"deviation", deviation}});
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

/// Writes the text as one dump of the whole document would give it, but an entry at a time.
void write_models(const ModelSet& models, int indent,
                  const std::function<void(StreamModels&)>& complete,
                  const detail::WritePiece& write) {
  const auto new_line = [indent](std::size_t depth) {
    return indent < 0 ? std::string() : '\n' + std::string(depth * indent, ' ');
  };
  const auto write_value = [&](const Json& value, std::size_t depth) {
    const std::string between = new_line(depth);
    std::string indented;
    for (const char next : value.dump(indent))
      next == '\n' ? indented += between : indented += next;
    write(indented);
  };
  const char* before_key = "{";
  const auto write_key = [&](const std::string& key) {
    write(std::exchange(before_key, ",") + new_line(1) + '"' + key + (indent < 0 ? "\":" : "\": "));
  };
  const auto write_member = [&](const std::string& key, const Json& value) {
    write_key(key);
    write_value(value, 1);
  };
  const auto write_list = [&](const std::string& key, const auto& entries, const auto& to_json) {
    write_key(key);
    const char* before = "[";
    for (const auto& entry : entries) {
      write(std::exchange(before, ",") + new_line(2));
      write_value(to_json(entry), 2);
    }
    write(entries.empty() ? "[]" : new_line(1) + ']');
  };

  const Market& market = models.market;
  write_member("format", ModelSet::format);
  write_member("zone", market.zone.empty() ? "UTC" : market.zone);
  write_member("session", market.session);
  if (!market.opening_window.empty()) write_member("opening_window", market.opening_window);
  if (!market.calendar.empty()) {
    write_list("calendar", market.calendar, [](const OpenHours& day) {
      return Json::array({to_string(day.open), to_string(day.close)});
    });
  }
  write_list("streams", models.streams, [&complete](StreamModels entry) {
    if (complete) complete(entry);
    return stream_json(entry);
  });
  if (!models.new_symbols.empty()) write_list("new_symbols", models.new_symbols, stream_json);
  if (!models.horizons.empty()) {
    write_list("horizons", models.horizons, [](const LearntHorizons& learnt) {
      Json entry = {{"symbol", learnt.symbol}};
      entry.update(state_json(learnt.state));
      return entry;
    });
  }
  if (!models.learnt_hours.empty()) write_member("learnt_hours", state_json(models.learnt_hours));
  write(new_line(0) + "}\n");
}

}  // namespace

// The learnt state is in units of `spec.scale`, so the checksum covers the scale too.
std::uint32_t detail::learnt_checksum(const ModelSpec& spec) {
  std::string bytes;
  auto archive = StateArchive::saving_to(bytes);
  // Adding 0 turns −0 into 0, as some editors of JSON do.
  for (const double value : spec.learnt) save_values(archive, value + 0.0);
  save_values(archive, spec.scale);
  return checksum(bytes);
}

std::string detail::model_file_text(const ModelSet& models, int indent) {
  std::string text;
  write_models(models, indent, {}, [&text](std::string_view piece) { text += piece; });
  return text;
}

void detail::save_model_file(const std::string& path, const ModelSet& models,
                             const std::function<void(StreamModels&)>& complete) {
  replace_file(path, [&](const WritePiece& write) { write_models(models, 2, complete, write); });
}

void ModelSet::save(const std::string& path) const { detail::save_model_file(path, *this, {}); }

}  // namespace durcast
