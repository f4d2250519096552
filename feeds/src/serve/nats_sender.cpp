#include <fmt/format.h>

#include <feeds/slot.hpp>

#include "live/nats.hpp"
#include "serve/senders.hpp"
#include "wire/block.hpp"

namespace durcast::detail {
namespace {

/// Each symbol has a subject and a count of its own, so that a worker can tell what it has missed.
class NatsSender final : public FeedSender {
 public:
  NatsSender(const Address& address, const ServeOptions& options)
      : publisher_(NatsAddress(address, "ticks", options.access), options.jetstream, options.log),
        blocks_(options.contents) {}

  void send(std::span<const Event> events) override {
    for (const Event& event : events) {
      Channel& channel = slot(channels_, event.symbol.index());
      if (channel.waiting.empty()) touched_.push_back(event.symbol);
      channel.waiting.push_back(event);
    }
    for (const Symbol symbol : touched_) publish(symbol, channels_[symbol.index()]);
    touched_.clear();
  }

  void pause(Time /*clock*/) override { publisher_.confirm(); }

  // "%end" cannot be a symbol, in whose token two hex digits follow each percent sign.
  void finish() override {
    for (std::size_t group = 0; group < nats_groups; ++group) {
      publisher_.publish(fmt::format("{}.%end", group), blocks_.write_empty({.last = true}),
                         fmt::format("{:x}-end-{}", origin_, group));
    }
    publisher_.confirm();
  }

 private:
  struct Channel {
    std::string subject;
    std::uint64_t sent = 0;
    std::vector<Event> waiting;
  };

  void publish(Symbol symbol, Channel& channel) {
    if (channel.subject.empty())
      channel.subject = fmt::format("{}.{}", nats_group_of(symbol), nats_token(symbol));
    for (std::span<const Event> events = channel.waiting; !events.empty();) {
      const Position first{origin_ + symbol.index(),
                           channel.sent + channel.waiting.size() - events.size()};
      publisher_.publish(channel.subject, blocks_.write(events, {first}),
                         fmt::format("{:x}-{}", first.origin, first.sequence));
    }
    channel.sent += channel.waiting.size();
    channel.waiting.clear();
  }

  NatsPublisher publisher_;
  BlockWriter blocks_;
  std::uint64_t origin_ = new_origin();
  /// By symbol index.
  std::vector<Channel> channels_;
  std::vector<Symbol> touched_;
};

}  // namespace

std::unique_ptr<FeedSender> send_nats(const Address& address, const ServeOptions& options) {
  return std::make_unique<NatsSender>(address, options);
}

}  // namespace durcast::detail
