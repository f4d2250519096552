#include <future>

#include <fmt/format.h>

#include <engine/service/event_loop.hpp>

#include "console.hpp"
#include "replay_server.hpp"

namespace durcast::cli {
namespace {

struct ServeArguments {
  InputOptions input;
  std::string address = "tcp://127.0.0.1:9000";
  std::optional<double> speed;
  bool once = false;
  detail::ServeOptions serve;
};

void serve(const ServeArguments& arguments) {
  const double speed = arguments.speed.value_or(1);
  if (speed < 0) throw std::invalid_argument("--speed must be positive, or 0 for flat out");
  detail::checked_streams(arguments.input);
  ReplayServer server(arguments.input, arguments.address, arguments.serve, speed);
  detail::EventLoop signals({.catch_signals = true});
  note(fmt::format("Serving {}. Read it with: durcast run '{}'{}",
                   speed == 0 ? "flat out" : fmt::format("at {:g}x real time", speed),
                   server.address(), arguments.serve.jetstream ? " --jetstream" : ""));
  auto serving = std::async(std::launch::async, [&] {
    const std::shared_ptr<void> stop_at_end(nullptr, [&](void* /*none*/) { signals.stop(); });
    server.run(arguments.once);
  });
  signals.run();
  server.stop();
  serving.get();
}

}  // namespace

Command serve_command() {
  const auto arguments = std::make_shared<ServeArguments>();
  Command command{.name = "serve",
                  .summary = "Play tick files as a live feed",
                  .footer =
                      "With tcp, binance and coinbase it listens, and plays from the start to each "
                      "client. With\n"
                      "udp and nats it plays once. Time outside --session passes at once.\n\n"
                      "Examples:\n"
                      "  durcast serve ticks.csv --speed 60 --on tcp://127.0.0.1:9000\n"
                      "  durcast serve ticks.csv --speed 0 --on nats://127.0.0.1:4222 --jetstream",
                  .options = input_options(arguments->input),
                  .run = [arguments] { serve(*arguments); }};
  command.options = joined(
      {command.options,
       {
           {"--on", &arguments->address, "ADDRESS",
            "tcp://, udp://, nats://, binance:// or coinbase://, with\nHOST:PORT (default "
            "tcp://127.0.0.1:9000)"},
           {"--speed", &arguments->speed, "X",
            "X times as fast as real time (default 1; 0 is flat out)"},
           {"--once", &arguments->once, "", "Exit when one client has had it all"},
           {"--text", &arguments->serve.text, "", "Send a text table over TCP, not binary events"},
           {"--jetstream", &arguments->serve.jetstream, "", "Have NATS JetStream keep the ticks"},
           {"--ca-file", &arguments->serve.access.ca_file, "FILE",
            "For NATS: trust these certificates"},
           {"--credentials", &arguments->serve.access.credentials_file, "FILE",
            "For NATS: USER:PASSWORD, a token, or a .creds file"},
           {"--cert", &arguments->serve.certificate, "FILE",
            "Serve an exchange's protocol over TLS (PEM)"},
           {"--key", &arguments->serve.key, "FILE", "The certificate's private key (PEM)"},
       }});
  return command;
}

}  // namespace durcast::cli
