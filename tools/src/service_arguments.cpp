#include "service_arguments.hpp"

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "console.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

constexpr std::size_t default_live_symbols = 100'000;

void apply_share(const std::string& share, detail::LiveOptions& live) {
  const auto parts = detail::split(share, '/');
  const std::uint64_t number = parts.size() == 2 ? parse_count(parts[0]) : 0;
  live.shares = number == 0 ? 0 : parse_count(parts[1]);
  if (number == 0 || number > live.shares || live.shares > detail::nats_groups) {
    throw std::invalid_argument(fmt::format(
        "--share is K/N, as in 2/3: worker K of N, with N up to {}", detail::nats_groups));
  }
  live.share = number - 1;
}

}  // namespace

std::vector<Option> ServiceArguments::options(detail::RunOptions& run) {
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
      {"--queue", &run.queue, "N", "Live events that may wait for a slow output (default 1000000)"},
      {"--max-symbols", &max_symbols, "N",
       "Symbols that may start cold (default 100000 on live feeds)"},
      {"--ca-file", &run.live.ca_file, "FILE", "Trust these certificates, not the system's"},
      {"--share", &share, "K/N", "From NATS, take share K of N of the symbols"},
      {"--publish", &run.outputs.publish, "ADDRESS",
       "Also publish every record to nats://HOST:PORT[/PREFIX]"},
      {"--jetstream", &run.live.jetstream, "",
       "Use NATS JetStream, so that nothing is missed while away"},
      {"--busy-poll", &run.loop.busy_poll, "",
       "Spin when idle, for the lowest latency; it takes a whole core"},
      {"--pin", &core, "CORE", "Keep the forecasting thread on this core"}};
}

void ServiceArguments::apply(detail::RunOptions& run) const {
  const bool reads_nats = std::ranges::any_of(run.addresses, [](const std::string& text) {
    return detail::Address(text).scheme == "nats";
  });
  if (!share.empty() && !reads_nats) throw std::invalid_argument("--share needs a nats:// input");
  if (!share.empty()) apply_share(share, run.live);
  if (!run.outputs.publish.empty() && detail::Address(run.outputs.publish).scheme != "nats") {
    throw std::invalid_argument("--publish takes an address like nats://127.0.0.1:4222");
  }
  if (run.live.jetstream && !reads_nats && run.outputs.publish.empty()) {
    throw std::invalid_argument("--jetstream needs a nats:// input or --publish");
  }
  if (run.queue == 0) throw std::invalid_argument("--queue must be at least 1");
  if (checkpoint_every && run.state_folder.empty())
    throw std::invalid_argument("--checkpoint-every needs --state");
  if (core && !(*core >= 0 && *core < 1e6 && *core == std::floor(*core))) {
    throw std::invalid_argument("--pin takes the number of a core, from 0");
  }
  if (core) run.loop.core = static_cast<unsigned>(*core);
  run.outputs.jetstream = run.live.jetstream;
  run.live.silence = silence.value_or(run.live.silence);
  run.checkpoint_every = checkpoint_every.value_or(run.checkpoint_every);
  run.watched = !http.empty();
  if (!run.addresses.empty()) run.engine.max_new_symbols = default_live_symbols;
  if (max_symbols > 0) run.engine.max_new_symbols = max_symbols;
  if (!run.state_folder.empty() && run.outputs.path == "-" &&
      run.outputs.format != detail::OutputFormat::none) {
    warn(
        "after a crash, the latest records are repeated on standard output; -o FILE prevents that");
  }
  if (reads_nats && run.live.jetstream && run.state_folder.empty()) {
    warn("without --state, each start reads the JetStream stream from its beginning");
  }
}

}  // namespace durcast::cli
