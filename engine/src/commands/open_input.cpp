#include <engine/commands/open_input.hpp>
#include <engine/core/stream_setup.hpp>
#include <engine/service/feed_source.hpp>
#include <feeds/wording.hpp>

namespace durcast::detail {
namespace {

class FeedReader final : public FeedPlayer {
 public:
  using Consumer = std::function<void(std::span<const Event>)>;
  FeedReader(const Feed& feed, const Consumer& consume, const Notes::Stage& stage,
             const std::function<void()>& on_idle)
      : feed_(feed), consume_(consume), stage_(stage), on_idle_(on_idle) {}

 private:
  void receive(const EventBatch& batch) override {
    events_ += batch.events.size();
    consume_(batch.events);
  }
  void idle() override {
    if (on_idle_) on_idle_();
  }
  void tick() override { stage_.update(feed_.progress(), counted(events_, "event")); }

  const Feed& feed_;
  const Consumer& consume_;
  const Notes::Stage& stage_;
  const std::function<void()>& on_idle_;
  std::uint64_t events_ = 0;
};

}  // namespace

std::vector<Stream> checked_streams(const InputOptions& input) {
  if (input.market.session == "always" && !input.calendar.empty())
    throw std::invalid_argument("`session=always` does not go with `calendar`");
  check_opening_window(input.market);
  check_covariate_names(input.covariates);
  const Calendar checked(input.market, input.selection);
  std::vector<Stream> streams;
  for (const Stream& stream : input.streams) {
    if (!has_stream(streams, stream)) streams.push_back(stream);
  }
  if (streams.empty()) streams.emplace_back();
  return streams;
}

Market overridden(Market own, const InputOptions& input) {
  const Market& given = input.market;
  if (!given.zone.empty()) own.zone = given.zone;
  if (!given.session.empty()) own.session = given.session;
  if (!given.opening_window.empty()) own.opening_window = given.opening_window;
  if (given.session == "always") own.calendar.clear();
  if (input.calendar.empty() && given.calendar.empty()) return own;
  if (own.session == "always") own.session.clear();
  own.calendar = input.calendar.empty() ? given.calendar : read_calendar(input.calendar, own.zone);
  return own;
}

FeedOptions feed_options(const InputOptions& input, std::stop_token stop, NeededValues needed) {
  FeedOptions chosen = input.reading;
  if (!input.market.zone.empty()) chosen.zone = input.market.zone;
  chosen.stop = std::move(stop);
  chosen.needed = needed;
  read_covariates(input.covariates, chosen);
  return chosen;
}

void read_feed(Feed& feed, std::string_view stage, const Notes& notes,
               const std::function<void(std::span<const Event>)>& consume,
               const std::function<void()>& on_idle) {
  const Notes::Stage progress(notes, stage);
  FeedReader(feed, consume, progress, on_idle).play(feed);
  notes.check_stop();  // A cancelled feed looks like one that has ended.
}

}  // namespace durcast::detail
