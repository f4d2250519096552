#include "service/traffic_health.hpp"

#include "support/catch.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

/// A feed that is looked at ten times a second.
struct WatchedStamps {
  /// Lets so many seconds pass, in which its stamps go at this pace. Returns whether it was ever a
  /// fault.
  bool go_on(int seconds, double pace) {
    bool fault = false;
    for (int look = 0; look < 10 * seconds; ++look) {
      watch.see(stamp += std::chrono::duration_cast<Duration>(pace * 100ms), now += 100ms);
      fault |= watch.keeps_growing();
    }
    return fault;
  }

  Time now{1'700'000'000s};
  Time stamp = now;
  detail::LagWatch watch;
};

}  // namespace

TEST_CASE("a lag is a fault while it grows, whatever the feed's usual delay") {
  WatchedStamps feed;
  feed.stamp -= GENERATE(0min, 15min, -60min);
  CHECK(!feed.go_on(10, 1));
  CHECK(!feed.go_on(18, 0.5));
  feed.go_on(12, 0.5);
  CHECK(feed.watch.keeps_growing());
  CHECK(to_seconds(feed.watch.lag()) == within(15, 0.5));
  feed.go_on(6, 1);
  CHECK(!feed.go_on(60, 1));
  CHECK(!feed.go_on(15, 2));
  CHECK(to_seconds(feed.watch.lag()) == within(0, 0.5));
}

TEST_CASE("a replay that never kept pace has no lag, and nor has a feed that is quiet") {
  WatchedStamps replay;
  replay.stamp -= 24h;
  CHECK(!replay.go_on(100, GENERATE(0.5, 10.0)));

  WatchedStamps quiet;
  quiet.go_on(10, 1);
  CHECK(!quiet.go_on(100, 0));
  quiet.stamp = quiet.now;
  CHECK(!quiet.go_on(10, 1));
}

TEST_CASE("the share of bad events is of the latest ones, however slowly they come") {
  const auto step = GENERATE(as<Duration>{}, 100ms, 1min);
  detail::RecentShare share;
  detail::WallClock::time_point now{1h};
  std::uint64_t bad = 0;
  std::uint64_t all = 0;
  const auto is_high_after = [&](int steps, int bad_of_ten) {
    for (int i = 0; i < steps; ++i) share.see(bad += bad_of_ten, all += 10, now += step);
    return share.is_high();
  };
  CHECK(!is_high_after(1, 10));
  CHECK(!is_high_after(10'000, 1));
  CHECK(is_high_after(51, 4));
  CHECK(share.share() == within(0.4, 0.01));
  CHECK(!is_high_after(51, 0));
}
