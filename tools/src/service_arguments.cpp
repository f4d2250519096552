#include "service_arguments.hpp"

#include <feeds/address.hpp>
#include <feeds/text.hpp>

#include "values.hpp"

namespace durcast::cli {
namespace {

/// Parses --share K/N. Other forms give zero shares, which the service then refuses.
void apply_share(const std::string& share, LiveOptions& live) {
  const auto parts = detail::split(share, '/');
  const std::uint64_t number = parts.size() == 2 ? parse_count(parts[0]) : 0;
  live.shares = number == 0 ? 0 : parse_count(parts[1]);
  live.share = number - 1;
}

void apply_rotation(const std::string& limit, OutputOptions& outputs) {
  const auto bytes = parse_bytes(limit);
  try {
    if (bytes) outputs.rotate_bytes = *bytes;
    if (!bytes) outputs.rotate_every = parse_duration(limit);
    if (bytes ? *bytes > 0 : outputs.rotate_every > Duration{}) return;
  } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch): it is refused below.
  }
  throw std::invalid_argument("`rotate` takes a time such as 1h, or a size such as 500MB, not " +
                              detail::in_quotes(limit));
}

}  // namespace

std::vector<Option> ServiceArguments::options(ServiceOptions& run) {
  return {
      {"--http", &http, "[HOST:]PORT",
       "Serve a dashboard, JSON and metrics (on loopback by default)"},
      {"--record", &run.outputs.record_path, "FILE", "Add every event and gap to this journal"},
      {"--state", &run.state_folder, "FOLDER",
       "Keep checkpoints here, and go on from the last one"},
      {"--checkpoint-every", &checkpoint_every, "TIME",
       "The time between checkpoints (default 10s)"},
      {"--once", &run.live.once, "", "End with the live feed or its link, and do not reconnect"},
      {"--silence-timeout", &silence, "TIME",
       "Take a link that is silent so long for dead (default 30s; 0: never)"},
      {"--rotate", &rotate, "LIMIT",
       "Start new output files at this time or size: 1h, 500MB (repeats)"},
      {"--queue", &run.queue, "N",
       "Live records that may wait for a slow output (default 1000000)"},
      {"--ca-file", &run.live.ca_file, "FILE", "Trust these certificates, not the system's"},
      {"--credentials", &run.live.credentials_file, "FILE",
       "For NATS: USER:PASSWORD, a token, or a .creds file"},
      {"--share", &share, "K/N", "From NATS, take share K of N of the symbols"},
      {"--publish", &run.outputs.publish, "ADDRESS",
       "Also publish every record to nats://HOST:PORT[/PREFIX]"},
      {"--jetstream", &run.live.jetstream, "",
       "Use NATS JetStream, so that nothing is missed while away"},
      {"--busy-poll", &run.busy_poll, "",
       "Spin when idle, for the lowest latency; it takes a whole core"},
      {"--pin", &core, "CORE", "Keep the forecasting thread on this core"}};
}

void ServiceArguments::apply(ServiceOptions& run, detail::Notes& notes) const {
  if (!share.empty()) apply_share(share, run.live);
  if (checkpoint_every && run.state_folder.empty())
    throw std::invalid_argument("`checkpoint_every` needs `state_folder`");
  if (core && !(*core >= 0 && *core < 1e6 && *core == std::floor(*core))) {
    throw std::invalid_argument("`pin` takes the number of a core, from 0");
  }
  if (core) run.core = static_cast<unsigned>(*core);

  for (const std::string& limit : rotate) apply_rotation(limit, run.outputs);
  run.live.silence = silence.value_or(run.live.silence);
  run.checkpoint_every = checkpoint_every.value_or(run.checkpoint_every);
  run.track_traffic = !http.empty();
  run.check();
  const auto is_file = [](const std::string& path) {
    return !path.empty() && path != "-" && !detail::is_live_address(path);
  };
  const OutputOptions& outputs = run.outputs;
  if (!rotate.empty() &&
      std::ranges::none_of(std::array{outputs.path, outputs.record_path, outputs.diagnostics_path,
                                      outputs.horizon_path},
                           is_file))
    throw std::invalid_argument(
        "`rotate` needs a file to write, such as `output` or `record_path`");
  if (!run.state_folder.empty() && run.outputs.path == "-" &&
      run.outputs.format != OutputFormat::none) {
    notes.warn(
        "after a crash, the latest records are repeated on standard output; -o FILE prevents that");
  }
  const bool reads_nats = std::ranges::any_of(run.inputs, detail::is_nats_address);
  if (!share.empty() && !reads_nats) throw std::invalid_argument("`share` needs a nats:// input");
  if (reads_nats && run.live.jetstream && run.state_folder.empty()) {
    notes.warn("without `state_folder`, each start reads the JetStream stream from its beginning");
  }
}

}  // namespace durcast::cli
