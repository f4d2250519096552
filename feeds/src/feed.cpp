#include <algorithm>
#include <filesystem>
#include <set>
#include <stdexcept>

#include <fmt/format.h>

#include <durcast/feeds/feed.hpp>
#include <feeds/address.hpp>

#include "formats/formats.hpp"
#include "order/login_check.hpp"
#include "order/stages.hpp"
#include "order/stamp_check.hpp"
#include "wire/journal_reader.hpp"

namespace durcast {
namespace {

using detail::EventReader;
using detail::Location;
using detail::ReadControl;

/// Of more inputs than this, each is open only while its events are due.
constexpr std::size_t most_kept_open = 16;

std::filesystem::path identity(const std::string& name) {
  std::error_code error;
  const auto path = std::filesystem::weakly_canonical(name, error);
  return error ? std::filesystem::path(name) : path;
}

void require_column(std::span<const InputInfo> inputs, bool wanted, std::string_view role,
                    std::string_view option) {
  const auto has_it = [&](const InputInfo& input) {
    return std::ranges::count(input.roles, role) > 0 && input.format != "Databento CSV";
  };
  if (!wanted || std::ranges::any_of(inputs, has_it)) return;
  throw std::invalid_argument(fmt::format(
      "{} needs a table with a {} column; --columns {}=NAME names one", option, role, role));
}

/// Whether a later symbol starts again at an earlier time.
bool groups_symbols(EventReader& source) {
  Event previous{.time = Time::min()};
  for (std::vector<Event> events; source.read(events); events.clear()) {
    for (const Event& event : events) {
      if (event.symbol != previous.symbol && event.time < previous.time) return true;
      previous = event;
    }
  }
  return false;
}

/// For work that has no way to end early but to throw.
void unless_cancelled(const std::function<void()>& work) {
  try {
    work();
  } catch (const detail::ReadCancelled&) {
    throw std::runtime_error("the reading was cancelled");
  }
}

}  // namespace

struct Feed::State {
  struct Input {
    Location location;
    EventReader::Traits traits;
    /// Null while it is closed.
    std::unique_ptr<EventReader> source;
  };

  void locate(const std::string& path) {
    if (const auto frame = control.options.frames.find(path);
        frame != control.options.frames.end()) {
      locations.push_back({.name = path, .frame = frame->second});
      return;
    }
    Location location{path == "-" ? "standard input" : path, path};
    if (!location.is_file()) {
      auto pipe = open_bytes(location, control, detail::Unpack::no);
      if (!control.options.rewindable && !detail::needs_random_access(pipe->held())) {
        piped = true;
        location.pipe = std::make_shared<std::unique_ptr<detail::Bytes>>(std::move(pipe));
      } else {
        location = spooled(location, *pipe);
        control.bytes_read = 0;
      }
    }
    std::ranges::move(expand(location, control), back_inserter(locations));
  }

  /// Opens an input a second time, with a ReadControl of its own so that nothing is counted twice.
  template <class Look>
  auto inspect_input(const Location& location, const Look& look) const {
    ReadControl separate;
    separate.options = control.options;
    const auto source = open_reader(location, separate);
    source->use_zone(detail::Zone(zone));
    return look(*source);
  }

  /// Null for an input with no ticks, such as the file of a day without any, unless all are so.
  std::unique_ptr<EventReader> open_unless_tickless(const Location& location) {
    try {
      return open_reader(location, control);
    } catch (const detail::NoTicks& error) {
      if (opened.empty() && &location == &locations.back()) throw;
      control.warn(fmt::format("passed over {}", error.what()));
      return nullptr;
    }
  }

  void recognise() {
    opened.clear();
    inputs.clear();
    length = 0;
    std::set<std::filesystem::path> seen;
    for (const Location& location : locations) {
      const std::uint64_t read_before = control.bytes_read;
      const std::uint64_t total_before = control.bytes_total;
      auto source = open_unless_tickless(location);
      if (!source) continue;
      InputInfo info = source->info();
      // A wildcard names both files of a LOBSTER pair, and each would double every trade.
      const bool is_new = seen.insert(identity(info.name)).second;
      if (is_new) {
        length += control.bytes_total - total_before;
        for (const std::string& part : location.later_parts)
          length += std::filesystem::file_size(part);
        if (zone.empty() && info.zone != "UTC") zone = info.zone;
        opened.push_back({location, source->traits()});
        inputs.push_back(std::move(info));
      }
      if (is_new && (locations.size() <= most_kept_open || !location.is_file())) {
        opened.back().source = std::move(source);
      } else {
        control.bytes_read = read_before;
      }
    }
    zone = detail::Zone(zone).name();
  }

  std::unique_ptr<EventReader> take_source(std::size_t index) {
    Input& input = opened[index];
    auto source = input.source ? std::move(input.source) : open_reader(input.location, control);
    source->use_zone(detail::Zone(zone));
    if (input.traits.as_received || inputs[index].durations) return source;
    const bool is_file = input.location.is_file();
    if (!control.options.sort && !input.traits.newest_first) {
      if (input.traits.by_receipt && is_file) source = reorder_by_stamp(std::move(source));
      source = check_order(std::move(source), is_file, control);
    }
    return pooling ? pooling->watch(std::move(source)) : std::move(source);
  }

  /// Merging by time would then set one symbol's trades against another time's quotes.
  [[nodiscard]] bool needs_sort_by_time() const {
    const auto quotes_only = [](const InputInfo& input) { return input.quotes && !input.trades; };
    if (opened.size() < 2 || std::ranges::none_of(inputs, quotes_only)) return false;
    return std::ranges::all_of(opened,
                               [](const Input& input) { return input.location.is_file(); }) &&
           std::ranges::any_of(opened, [this](const Input& input) {
             return input.traits.may_group_symbols && inspect_input(input.location, groups_symbols);
           });
  }

  /// When a closed input starts: the earliest of its first events, since the very first may be
  /// stray.
  [[nodiscard]] std::optional<Time> start_of(const Input& input) const {
    if (input.source) return {};
    return inspect_input(input.location, [](EventReader& source) {
      std::vector<Event> events;
      try {
        while (source.read(events) && events.empty()) {
        }
      } catch (const std::runtime_error&) {
        return events.empty() ? Time::max()
                              : events.front().time;  // The error is thrown again when it is read.
      }
      return events.empty() ? Time::max() : std::ranges::min(events, {}, &Event::time).time;
    });
  }

  void start() {
    const auto is_reversed = [](const Input& input) { return input.traits.newest_first; };
    const bool sort =
        control.options.sort || std::ranges::any_of(opened, is_reversed) || needs_sort_by_time();
    if (opened.size() > 1) pooling.emplace(control);
    std::vector<detail::MergeInput> merge_inputs;
    bool consecutive = true;
    for (std::size_t i = 0; i < opened.size(); ++i) {
      merge_inputs.push_back(
          {[this, i] { return take_source(i); }, sort ? std::nullopt : start_of(opened[i])});
      consecutive &= opened[i].traits.consecutive_ids || !inputs[i].trades;
      if (opened[i].traits.venues) venues.emplace();
    }
    if (consecutive && std::ranges::any_of(
                           opened, [](const Input& input) { return input.traits.consecutive_ids; }))
      ids.emplace();
    if (piped && opened.size() == 1 && !opened[0].traits.as_received)
      login.emplace(detail::LoginCheck::Connection::pipe);
    stream = sort ? sorted(std::move(merge_inputs)) : merged(std::move(merge_inputs));
  }

  bool read(std::vector<Event>& batch) {
    if (!stream) start();
    if (!stream->read(batch)) return false;
    if (ids) ids->mark_gaps(batch);
    if (login) {
      const auto marked = login->mark_stale(batch, std::chrono::system_clock::now());
      if (marked.size() > batch.size()) batch.assign(marked.begin(), marked.end());
    }
    if (venues && venues->consolidate(batch)) {
      control.warn(
          "quotes from several venues were made into a best bid and offer; --venue chooses one "
          "instead");
    }
    leaps.see(batch, control);
    return true;
  }

  ReadControl control;
  std::optional<std::stop_callback<std::function<void()>>> on_stop;

  std::vector<Location> locations;
  std::string zone;
  std::vector<InputInfo> inputs;
  std::vector<Input> opened;
  std::uint64_t length = 0;
  bool piped = false;
  std::optional<detail::PoolingCheck> pooling;
  std::unique_ptr<detail::EventStream> stream;
  std::optional<detail::IdGapMarker> ids;
  std::optional<detail::QuoteConsolidator> venues;
  std::optional<detail::LoginCheck> login;
  detail::LeapNotes leaps;
};

Feed::Feed(const std::vector<std::string>& paths, const FeedOptions& options)
    : state_(std::make_unique<State>()) {
  if (paths.empty()) throw std::invalid_argument("no input was given");
  if (std::ranges::count(paths, "-") > 1)
    throw std::invalid_argument("standard input can be named only once");
  for (const std::string& path : paths) {
    if (!detail::is_live_address(path)) continue;
    throw std::invalid_argument(
        detail::without_password(path) +
        " is a live feed, which only 'run' reads; its --record makes a file of one");
  }
  detail::check_reading_options(options);
  state_->control.options = options;
  if (!options.zone.empty()) state_->zone = detail::Zone(options.zone).name();
  state_->on_stop.emplace(options.stop, [&control = state_->control] { control.cancelled = true; });
  unless_cancelled([&] {
    for (const std::string& path : paths) state_->locate(path);
    detail::chain_journal_parts(state_->locations);
    state_->recognise();
  });
  require_column(inputs(), !options.venues.empty(), "venue", "--venue");
  require_column(inputs(), !options.keep_conditions.empty() || !options.drop_conditions.empty(),
                 "condition", "a filter on sale conditions");
  require_column(inputs(), options.drop_corrected, "correction", "--drop-corrected");
}

Feed::Feed(Feed&&) noexcept = default;
Feed& Feed::operator=(Feed&&) noexcept = default;
Feed::~Feed() = default;

bool Feed::read(std::vector<Event>& batch) {
  try {
    return state_->read(batch);
  } catch (const detail::ReadCancelled&) {
    return false;
  }
}

std::vector<double> Feed::read_durations() {
  for (const InputInfo& input : inputs()) {
    if (!input.durations)
      throw std::runtime_error(input.name + ": ticks cannot be joined to a series of durations");
  }
  std::vector<double> seconds;
  unless_cancelled([&] {
    for (std::size_t i = 0; i < inputs().size(); ++i)
      state_->take_source(i)->read_durations(seconds);
  });
  return seconds;
}

void Feed::rewind() {
  for (const Location& location : state_->locations) {
    if (!location.is_file())
      throw std::runtime_error(location.name + ": a pipe cannot be read twice");
  }
  state_->stream.reset();
  state_->ids.reset();
  state_->venues.reset();
  state_->leaps = {};
  state_->control.reset();
  unless_cancelled([this] { state_->recognise(); });
}

const std::vector<InputInfo>& Feed::inputs() const { return state_->inputs; }
const std::string& Feed::zone() const { return state_->zone; }
std::vector<std::string> Feed::notes() const { return state_->control.notes(); }
std::uint64_t Feed::bad_rows() const { return state_->control.bad_rows; }
void Feed::cancel() { state_->control.cancelled = true; }

std::optional<double> Feed::progress() const {
  if (state_->length == 0 || state_->piped) return {};
  return std::min(
      1.0, static_cast<double>(state_->control.bytes_read) / static_cast<double>(state_->length));
}

}  // namespace durcast
