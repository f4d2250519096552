#include "replay_server.hpp"

#include <future>
#include <list>

#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>
#include <engine/service/feed_source.hpp>

#include "console.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

using namespace std::chrono_literals;

/// A failure to send, as distinct from a failure to read the files.
struct ReceiverGone : std::runtime_error {
  using std::runtime_error::runtime_error;
};

template <class Action>
void sending(const Action& action) {
  try {
    action();
  } catch (const std::runtime_error& error) {
    throw ReceiverGone(error.what());
  }
}

/// Keeps the events that --symbol and the dates select. Sessions are left to the receiver.
class Selector {
 public:
  Selector(const Market& market, const Selection& selection)
      : symbols_(selection.symbols), calendar_({market.zone}, selection) {}

  std::span<const Event> operator()(std::span<const Event> events) {
    kept_.clear();
    for (const Event& event : events) {
      if (!period_.contains(event.time)) period_ = calendar_.period_at(event.time);
      if (!period_.closed &&
          (symbols_.empty() || std::ranges::count(symbols_, event.symbol.name()) > 0)) {
        kept_.push_back(event);
      }
    }
    return kept_;
  }

 private:
  std::vector<std::string> symbols_;
  detail::Calendar calendar_;
  detail::Period period_;
  std::vector<Event> kept_;
};

/// One playing of the files to one sender.
class Playback final : public detail::FeedPlayer {
 public:
  Playback(const InputOptions& input, detail::FeedSender& sender, const std::atomic<bool>& stopped)
      : select_(input.market, input.selection), sender_(sender), stopped_(stopped) {}

  [[nodiscard]] std::uint64_t sent() const { return sent_; }

 private:
  void receive(const detail::EventBatch& batch) override {
    clock_ = batch.clock;
    if (batch.events.empty()) return;
    const std::span<const Event> events = select_(batch.events);
    sending([&] { sender_.send(events); });
    sent_ += events.size();
  }
  void idle() override {
    sending([this] { sender_.pause(clock_); });
  }
  void tick() override {
    if (stopped_) stop();
    idle();
  }

  Selector select_;
  detail::FeedSender& sender_;
  const std::atomic<bool>& stopped_;
  std::uint64_t sent_ = 0;
  Time clock_;
};

}  // namespace

ReplayServer::ReplayServer(InputOptions input, const std::string& address,
                           detail::ServeOptions options, double speed)
    : input_(std::move(input)),
      speed_(speed),
      first_feed_(input_.paths, detail::feed_options(input_)) {
  detail::require_ticks(first_feed_.inputs());
  input_.market.zone = first_feed_.zone();
  options.contents = detail::combined(first_feed_.inputs(), first_feed_.zone());
  options.log = [this](std::string_view message) {
    if (!message.empty()) note(message);
    return !stopped_;
  };
  server_ = open_server(detail::Address(address), options);
}

bool ReplayServer::play(Feed& feed, detail::FeedSender& sender) {
  Playback playback(input_, sender, stopped_);
  try {
    sending([&] { sender.begin(); });
    playback.play(feed, {speed_, detail::MarketHours(detail::overridden({feed.zone()}, input_),
                                                     input_.selection)});
    if (!stopped_) sending([&] { sender.finish(); });
  } catch (const ReceiverGone& error) {
    if (!server_->takes_clients() && !stopped_) throw;
    if (!stopped_)
      note(fmt::format("A client went away after {} ({}).", counted(playback.sent(), "event"),
                       error.what()));
    return false;
  }
  note(fmt::format("Sent {}.", counted(playback.sent(), "event")));
  detail::Notes notes(terminal());
  detail::note_reading(feed, notes);
  return true;
}

void ReplayServer::serve_clients(bool once) {
  struct Client {
    std::unique_ptr<detail::FeedSender> sender;
    std::future<bool> played;

    explicit Client(std::unique_ptr<detail::FeedSender> given) : sender(std::move(given)) {}
    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;
    ~Client() { sender->abort(); }
  };
  std::list<Client> clients;
  const bool readable_once = !first_feed_.progress();
  try {
    for (bool first = true; !stopped_;) {
      clients.remove_if([&](Client& client) {
        if (client.played.wait_for(0s) != std::future_status::ready) return false;
        if ((client.played.get() && once) || readable_once) stop();
        return true;
      });
      auto sender = server_->next_sender(10ms);
      if (!sender || clients.size() == max_clients || (readable_once && !first)) continue;
      Client& client = clients.emplace_back(std::move(sender));
      client.played = std::async(std::launch::async, [this, &client, first] {
        Feed feed =
            first ? std::move(first_feed_) : Feed(input_.paths, detail::feed_options(input_));
        return play(feed, *client.sender);
      });
      first = false;
    }
  } catch (...) {
    stop();
    throw;
  }
}

void ReplayServer::run(bool once) {
  if (server_->takes_clients()) {
    serve_clients(once);
  } else {
    play(first_feed_, *server_->next_sender(0ms));
  }
}

}  // namespace durcast::cli
