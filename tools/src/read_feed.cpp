#include "read_feed.hpp"

#include <engine/service/feed_source.hpp>

#include "host.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

class FeedReader final : public detail::FeedPlayer {
 public:
  using Consumer = std::function<void(std::span<const Event>)>;
  FeedReader(const Feed& feed, const Consumer& consume, ProgressBar& bar,
             const std::function<void()>& on_idle)
      : feed_(feed), consume_(consume), bar_(bar), on_idle_(on_idle) {}

 private:
  void receive(const detail::EventBatch& batch) override {
    events_ += batch.events.size();
    consume_(batch.events);
  }
  void idle() override {
    if (on_idle_) on_idle_();
  }
  void tick() override { bar_.update(feed_.progress(), counted(events_, "event")); }

  const Feed& feed_;
  const Consumer& consume_;
  ProgressBar& bar_;
  const std::function<void()>& on_idle_;
  std::uint64_t events_ = 0;
};

}  // namespace

void read_feed(Feed& feed, const std::function<void(std::span<const Event>)>& consume,
               ProgressBar& bar, const std::function<void()>& on_idle) {
  FeedReader(feed, consume, bar, on_idle).play(feed);
  check_stop();  // A feed that is cancelled seems to end.
}

}  // namespace durcast::cli
