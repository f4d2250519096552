#pragma once

#include <functional>
#include <span>

#include <durcast/feeds/feed.hpp>

#include "console.hpp"

namespace durcast::cli {

/// Gives `consume` the feed's events, while another thread parses the next ones. `on_idle` is
/// optional, and is called when none are waiting.
void read_feed(Feed& feed, const std::function<void(std::span<const Event>)>& consume,
               ProgressBar& bar, const std::function<void()>& on_idle = {});

}  // namespace durcast::cli
