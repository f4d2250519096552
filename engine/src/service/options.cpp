#include <algorithm>
#include <set>
#include <stdexcept>

#include <fmt/format.h>

#include <durcast/engine/service.hpp>
#include <engine/service/service_files.hpp>
#include <feeds/address.hpp>
#include <feeds/text.hpp>

#include "service/output/fields.hpp"
#include "service/output/formats.hpp"

namespace durcast {
namespace {

void require_option(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

void check_nats(const ServiceOptions& options) {
  const bool reads_nats = std::ranges::any_of(options.inputs, detail::is_nats_address);
  const std::string& publish = options.outputs.publish;
  require_option(options.live.shares == 1 || reads_nats, "`share` needs a nats:// input");
  if (options.live.share >= options.live.shares || options.live.shares > LiveOptions::max_shares) {
    throw std::invalid_argument(fmt::format(
        "`share` is K/N, as in 2/3: worker K of N, with N up to {}", LiveOptions::max_shares));
  }
  require_option(publish.empty() || detail::Address(publish).scheme == "nats",
                 "`publish` takes an address like nats://127.0.0.1:4222");
  require_option(!options.live.jetstream || reads_nats || !publish.empty(),
                 "`jetstream` needs a nats:// input or `publish`");
}

void check_output_address(const std::string& place, bool binary) {
  if (!detail::is_live_address(place)) return;
  const detail::Address address(place);
  if (address.scheme != "tcp" && address.scheme != "udp" && address.scheme != "tcp-listen")
    address.fail(
        "an output is a file, or tcp://, udp:// or tcp-listen://; `publish` takes nats://");
  if (binary && address.scheme == "udp")
    address.fail("datagrams take lines, so the format is csv or jsonl");
  if (address.host().port == 0 && address.scheme != "tcp-listen")
    address.fail("the port cannot be 0");
}

void check_parquet(const ServiceOptions& options) {
  const OutputOptions& outputs = options.outputs;
  const bool forecasts = outputs.format == OutputFormat::parquet && !outputs.path.empty();
  const auto asks_for_parquet = [](const std::string& path) {
    return detail::format_of_name(path) == OutputFormat::parquet;
  };
  const bool horizons = asks_for_parquet(outputs.horizon_path);
  require_option(options.state_folder.empty() || !(forecasts || horizons),
                 "a Parquet file cannot be continued after a restart, so with `state_folder` write "
                 "csv, jsonl or binary");
  require_option(
      !(forecasts && detail::is_live_address(outputs.path)) &&
          !(horizons && detail::is_live_address(outputs.horizon_path)),
      "Parquet can be read only once it is whole, so a socket takes csv, jsonl or binary");
  require_option(
      !asks_for_parquet(outputs.diagnostics_path) && !asks_for_parquet(outputs.record_path),
      "`diagnostics_path` and `record_path` cannot write Parquet; `output` and `horizon_path` can");
}

void check_places(const OutputOptions& outputs) {
  require_option(outputs.format == OutputFormat::none || outputs.path.empty() ||
                     outputs.diagnostics_path != outputs.path,
                 "`diagnostics_path` needs a file of its own");
  require_option(
      outputs.horizon_path != "-" ||
          (outputs.diagnostics_path != "-" &&
           (outputs.path != "-" || outputs.format == OutputFormat::none)),
      "`horizon_path=-` needs standard output to itself; give `output` or `output_format=none`");
  require_option(outputs.record_path != "-" && !detail::is_live_address(outputs.record_path),
                 "`record_path` needs a file");
  require_option(outputs.rotate_every >= Duration{}, "`rotate` must be positive");
  check_output_address(outputs.path, outputs.format == OutputFormat::binary);
  check_output_address(outputs.diagnostics_path, false);
  check_output_address(outputs.horizon_path, false);
}

}  // namespace

void detail::check_quantiles(const std::vector<double>& levels) {
  constexpr std::size_t max_quantiles = 999;
  std::set<std::string> names;
  for (const double level : levels) {
    require_option(level >= 1e-12 && level <= 1 - 1e-12 && levels.size() <= max_quantiles &&
                       names.insert(quantile_name(level)).second,
                   "`quantiles` takes up to 999 different levels between 0 and 1, as in 0.05,0.5");
  }
}

OutputFormat parse_output_format(std::string_view text) {
  const auto* const found = std::ranges::find(detail::output_format_names, text);
  if (found != detail::output_format_names.end())
    return static_cast<OutputFormat>(found - detail::output_format_names.begin());
  throw std::invalid_argument(fmt::format("unknown output format {}; the choices are {}",
                                          detail::in_quotes(text),
                                          fmt::join(detail::output_format_names, ", ")));
}

void ServiceOptions::check() const {
  require_option(!inputs.empty(), "no input was given");
  require_option(speed >= 0, "`speed` must be positive");
  require_option(speed == 0 || !std::ranges::all_of(inputs, detail::is_live_address),
                 "`speed` paces files, not live feeds");
  require_option(
      (threads <= max_threads || threads == automatic_threads) && engine.threads <= max_threads,
      "`threads` must be at most 256");
  require_option(queue > 0, "`queue` must be at least 1");
  require_option(outputs.horizon_path.empty() || !engine.horizons.empty(),
                 "`horizon_path` needs `horizons`");
  detail::check_quantiles(engine.quantiles);
  const Engine checked(
      {}, {}, EngineOptions{.horizons = engine.horizons, .horizon_every = engine.horizon_every});
  check_nats(*this);
  check_parquet(*this);
  check_places(outputs);
  detail::check_service_files(*this);
}

}  // namespace durcast
