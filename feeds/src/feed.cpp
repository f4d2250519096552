#include <durcast/feeds/feed.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <set>
#include <stdexcept>

#include <durcast/feeds/detail/live/address.hpp>
#include <durcast/feeds/detail/merge.hpp>
#include <durcast/feeds/detail/wire/block.hpp>

namespace durcast {
namespace {

using detail::Source;

std::unique_ptr<Source> recognise(const detail::Location& location, detail::ReadControl& control) {
  auto bytes = open_bytes(location, control);
  if (bytes->held().starts_with(detail::block_magic))
    return open_journal(location, std::move(bytes), control);
  if (detail::is_recording(bytes->held()))
    return open_recording(location, std::move(bytes), control);
  detail::RowReader rows = open_rows(location, std::move(bytes));
  if (is_duration_series(rows)) return open_duration_series(std::move(rows));
  if (is_lobster(rows)) return open_lobster(std::move(rows), control);
  return open_table(std::move(rows), control);
}

std::filesystem::path identity(const std::string& name) {
  std::error_code error;
  const auto path = std::filesystem::canonical(name, error);
  return error ? std::filesystem::path(name) : path;
}

}  // namespace

struct Feed::State {
  using Location = detail::Location;

  void locate(const std::string& path, bool rewindable) {
    Location& location = locations.emplace_back(path == "-" ? "standard input" : path, path);
    if (!rewindable || location.is_file()) return;
    try {
      location.path = spools.emplace_back(spool(path, control))->path();
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("{}: {}", location.name, error.what()));
    }
  }

  void open() {
    control.reset();
    merge = {};
    sources.clear();
    inputs.clear();
    std::set<std::filesystem::path> seen;
    for (const Location& location : locations) {
      const std::uint64_t read_before = control.bytes_read;
      const std::uint64_t total_before = control.bytes_total;
      auto source = recognise(location, control);
      InputInfo info = source->info();
      // A wildcard names both files of a LOBSTER pair, and each would double every trade.
      if (!seen.insert(identity(info.name)).second) {
        control.bytes_read = read_before;
        control.bytes_total = total_before;
        continue;
      }
      if (zone.empty()) zone = info.zone;
      inputs.push_back(std::move(info));
      sources.push_back(source.get());
      merge.add(std::move(source));
    }
    const detail::Zone rules(zone);
    zone = rules.name();
    for (Source* source : sources) source->use_zone(rules);
  }

  detail::ReadControl control;
  std::vector<Location> locations;
  std::vector<std::unique_ptr<detail::TemporaryFile>> spools;
  std::string zone;
  std::vector<InputInfo> inputs;
  detail::Merge merge;
  std::vector<Source*> sources;
};

Feed::Feed(const std::vector<std::string>& paths, const FeedOptions& options)
    : state_(std::make_unique<State>()) {
  if (paths.empty()) throw std::invalid_argument("no input was given");
  if (std::ranges::count(paths, "-") > 1) {
    throw std::invalid_argument("standard input can be named only once");
  }
  for (const std::string& path : paths) {
    if (!detail::is_live_address(path)) continue;
    throw std::invalid_argument(
        detail::without_password(path) +
        " is a live feed, which only 'run' reads; its --record makes a file of one");
  }
  state_->control.options = options;
  if (!options.zone.empty()) state_->zone = detail::Zone(options.zone).name();
  for (const std::string& path : paths) state_->locate(path, options.rewindable);
  state_->open();
}

Feed::Feed(Feed&&) noexcept = default;
Feed& Feed::operator=(Feed&&) noexcept = default;
Feed::~Feed() = default;

bool Feed::read(std::vector<Event>& batch) {
  try {
    return state_->merge.read(batch);
  } catch (const detail::ReadCancelled&) {
    return false;
  }
}

std::vector<double> Feed::read_durations() {
  for (const InputInfo& input : inputs()) {
    if (!input.durations) {
      throw std::runtime_error(input.name + ": ticks cannot be joined to a series of durations");
    }
  }
  std::vector<double> seconds;
  for (Source* source : state_->sources) source->read_durations(seconds);
  return seconds;
}

void Feed::rewind() {
  for (const auto& location : state_->locations) {
    if (!location.is_file()) {
      throw std::runtime_error(location.name + ": a pipe cannot be read twice");
    }
  }
  state_->open();
}

const std::vector<InputInfo>& Feed::inputs() const { return state_->inputs; }
const std::string& Feed::zone() const { return state_->zone; }
std::vector<std::string> Feed::notes() const { return state_->control.notes(); }
std::uint64_t Feed::bad_rows() const { return state_->control.bad_rows; }
void Feed::cancel() { state_->control.cancelled = true; }

std::optional<double> Feed::progress() const {
  const detail::ReadControl& control = state_->control;
  if (control.length_unknown || control.bytes_total == 0) return {};
  return std::min(
      1.0, static_cast<double>(control.bytes_read) / static_cast<double>(control.bytes_total));
}

}  // namespace durcast
