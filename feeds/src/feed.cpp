#include <algorithm>
#include <filesystem>
#include <set>
#include <stdexcept>

#include <fmt/format.h>

#include <durcast/feeds/feed.hpp>
#include <feeds/address.hpp>
#include <feeds/frame.hpp>

#include "formats/formats.hpp"
#include "order/merge.hpp"

namespace durcast {
namespace {

using detail::Conditioner;
using detail::EventReader;
using detail::Location;
using detail::ReadControl;

/// With more inputs than this, each file is open only while its events are being merged.
constexpr std::size_t most_kept_open = 16;

std::filesystem::path identity(const std::string& name) {
  std::error_code error;
  const auto path = std::filesystem::weakly_canonical(name, error);
  return error ? std::filesystem::path(name) : path;
}

void require_column(std::span<const InputInfo> inputs, bool wanted, std::string_view role,
                    std::string_view option) {
  const auto has_it = [&](const InputInfo& input) {
    return std::ranges::count(input.roles, role) > 0 && input.filters_rows;
  };
  if (!wanted || std::ranges::any_of(inputs, has_it)) return;
  throw std::invalid_argument(fmt::format(
      "{} needs a table with a {} column; `columns={}=NAME` names one", option, role, role));
}

/// Whether the input is grouped by symbol: time steps back somewhere that the symbol changes.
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

/// Runs `work`, and turns a cancellation into std::runtime_error for callers that cannot end early.
void unless_cancelled(const std::function<void()>& work) {
  try {
    work();
  } catch (const detail::ReadCancelled&) {
    throw std::runtime_error("the reading was cancelled");
  }
}

}  // namespace

struct Feed::State {
  struct Opened {
    Location location;
    /// Null while the input is closed.
    std::unique_ptr<EventReader> source;
  };

  void locate(const std::string& path) {
    if (auto frame = detail::FramePath::find(path)) {
      locations.push_back({.name = frame->name, .frame = std::move(frame)});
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

  /// Null for an input with no ticks, such as a holiday's file. Throws if no input has any.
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
    streams.clear();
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
        opened.push_back({location});
        streams.push_back({info.name, source->traits()});
        inputs.push_back(std::move(info));
      }
      if (is_new && (locations.size() <= most_kept_open || !location.is_file())) {
        opened.back().source = std::move(source);
      } else {
        control.bytes_read = read_before;
      }
    }
    zone = detail::Zone(zone).name();
    share_findings();
  }

  /// A short file may have too few rows to show that its volume is a running total, or that its
  /// side is the maker's. Such a file takes these roles from another file with the same header.
  void share_findings() {
    std::map<std::vector<std::string>, std::map<std::size_t, std::string>> found;
    for (const InputInfo& input : inputs) {
      for (std::size_t column = 0; column < input.roles.size(); ++column) {
        if (input.roles[column] == "total_volume" || input.roles[column] == "maker_side")
          found[input.columns][column] = input.roles[column];
      }
    }
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      Location& location = opened[i].location;
      for (const auto& [column, role] : found[inputs[i].columns]) {
        if (inputs[i].roles[column] != role && !inputs[i].columns[column].empty())
          location.more_columns += fmt::format(",{}={}", role, column + 1);
      }
      if (location.more_columns.empty() || !location.is_file()) continue;
      opened[i].source.reset();
      inputs[i] = inspect_input(location, [](const EventReader& source) { return source.info(); });
    }
  }

  std::unique_ptr<EventReader> take_source(std::size_t index) {
    Opened& input = opened[index];
    auto source = input.source ? std::move(input.source) : open_reader(input.location, control);
    source->use_zone(detail::Zone(zone));
    return source;
  }

  detail::EventStream open_stream(std::size_t index) {
    const EventReader::Traits& traits = streams[index].traits;
    const bool unchecked = control.options.sort || traits.newest_first || traits.as_received;
    const auto source = unchecked                          ? Conditioner::Source::unchecked
                        : opened[index].location.is_file() ? Conditioner::Source::file
                                                           : Conditioner::Source::live;
    return screened(take_source(index), streams[index], source, detail::Zone(zone),
                    opened.size() > 1, control);
  }

  [[nodiscard]] bool needs_sort() const {
    const auto is_reversed = [](const detail::Input& input) { return input.traits.newest_first; };
    if (control.options.sort || std::ranges::any_of(streams, is_reversed)) return true;
    // Merging files that are sorted by symbol would set trades against another time's quotes.
    const auto quotes_only = [](const InputInfo& input) { return input.quotes && !input.trades; };
    if (piped || opened.size() < 2 || std::ranges::none_of(inputs, quotes_only)) return false;
    for (std::size_t i = 0; i < opened.size(); ++i) {
      if (streams[i].traits.may_group_symbols && inspect_input(opened[i].location, groups_symbols))
        return true;
    }
    return false;
  }

  /// When a closed input starts: the earliest of its first events, since the very first may be
  /// stray.
  [[nodiscard]] std::optional<Time> start_of(const Opened& input) const {
    if (input.source) return {};
    return inspect_input(input.location, [](EventReader& source) {
      std::vector<Event> events;
      try {
        while (source.read(events) && events.empty()) {
        }
      } catch (const std::runtime_error&) {
        // The error is thrown again when the input is read.
        events.resize(std::min<std::size_t>(events.size(), 1));
      }
      return events.empty() ? Time::max() : std::ranges::min(events, {}, &Event::time).time;
    });
  }

  /// The traits of the merged stream. Gaps in ids are checked only if every input with trades has
  /// consecutive ids.
  [[nodiscard]] EventReader::Traits joint_traits() const {
    EventReader::Traits joint;
    bool consecutive = true;
    for (std::size_t i = 0; i < streams.size(); ++i) {
      joint.ids = std::max(joint.ids, streams[i].traits.ids);
      consecutive &= streams[i].traits.ids == detail::Ids::consecutive || !inputs[i].trades;
      joint.venues |= streams[i].traits.venues;
      joint.contracts |= streams[i].traits.contracts;
    }
    if (!consecutive) joint.ids = detail::Ids::none;
    return joint;
  }

  void start() {
    if (inputs.size() > 1 && inputs.front().unstamped)
      throw std::runtime_error(inputs[1].name +
                               ": series without times are replayed one at a time");
    const bool sort = needs_sort();
    for (std::size_t i = 0; i < opened.size(); ++i) {
      streams[i].open = [this, i] { return open_stream(i); };
      if (!sort) streams[i].start = start_of(opened[i]);
    }
    merge = std::make_unique<detail::Merge>(streams, sort, control);
    conditioner = Conditioner();
    conditioner.use(joint_traits());
    if (piped && opened.size() == 1 && !streams[0].traits.as_received)
      conditioner.connect(detail::LoginCheck::Connection::pipe);
    latest.reset();
  }

  bool read(std::vector<Event>& batch) {
    if (!merge) start();
    do {
      if (!merge->read(batch)) return false;
      if (piped) conditioner.use(joint_traits());
      conditioner.mark(batch);
    } while (batch.empty());
    if (conditioner.pools_venues()) {
      control.warn(
          "quotes from several venues were made into a best bid and offer; `venues` chooses one "
          "instead");
    }
    note_leaps(batch);
    return true;
  }

  /// Tells the user of leaps of over a year that were kept, since no later row contradicted them.
  void note_leaps(std::span<const Event> batch) {
    constexpr std::chrono::days year{366};
    Time before = std::exchange(latest, batch.back().time).value_or(batch.front().time);
    if (batch.back().time <= before + year) return;
    for (const Event& event : batch) {
      if (event.time > before + year)
        control.note(fmt::format("the stamps leap from {} to {}; `to` leaves out the later ones",
                                 to_string(before), to_string(event.time)));
      before = event.time;
    }
  }

  ReadControl control;
  std::optional<std::stop_callback<std::function<void()>>> on_stop;

  std::vector<Location> locations;
  std::string zone;
  /// These three have an entry for each input that is read.
  std::vector<InputInfo> inputs;
  std::vector<Opened> opened;
  std::vector<detail::Input> streams;
  std::uint64_t length = 0;
  bool piped = false;
  std::unique_ptr<detail::Merge> merge;
  Conditioner conditioner;
  std::optional<Time> latest;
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
        " is a live feed, which only `run()` reads; its `record_path` makes a file of one");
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
  for (const InputInfo& input : inputs()) {
    if (input.durations != inputs().front().durations ||
        input.unstamped != inputs().front().unstamped)
      throw std::runtime_error(input.name +
                               ": ticks, timed spells and bare durations cannot be joined");
  }
  require_column(inputs(), !options.venues.empty(), "venue", "`venues`");
  require_column(inputs(), !options.keep_conditions.empty() || !options.drop_conditions.empty(),
                 "condition", "a filter on sale conditions");
  require_column(inputs(), options.drop_corrected, "correction", "`drop_corrected`");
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

void Feed::read_durations(const std::function<void(const DurationRow&)>& visit) {
  for (const InputInfo& input : inputs()) {
    if (!input.durations)
      throw std::runtime_error(input.name + ": it holds ticks, not a series of durations");
  }
  // Files without times follow one another.
  std::optional<Time> latest;
  unless_cancelled([&] {
    for (std::size_t i = 0; i < inputs().size(); ++i) {
      std::optional<Duration> shift;
      state_->take_source(i)->read_durations([&](const DurationRow& row) {
        if (!shift)
          shift = inputs()[i].unstamped ? latest.value_or(row.start) - row.start : Duration{};
        DurationRow shifted = row;
        shifted.start += *shift;
        latest = shifted.end += *shift;
        visit(shifted);
      });
    }
  });
}

void Feed::rewind() {
  for (const Location& location : state_->locations) {
    if (!location.is_file())
      throw std::runtime_error(location.name + ": a pipe cannot be read twice");
  }
  state_->merge.reset();
  state_->control.reset();
  unless_cancelled([this] { state_->recognise(); });
}

const std::vector<InputInfo>& Feed::inputs() const { return state_->inputs; }
const std::string& Feed::zone() const { return state_->zone; }
std::vector<Note> Feed::notes() const { return state_->control.notes(); }
std::uint64_t Feed::bad_rows() const { return state_->control.bad_rows; }
void Feed::cancel() { state_->control.cancelled = true; }

std::optional<double> Feed::progress() const {
  if (state_->length == 0 || state_->piped) return {};
  return std::min(
      1.0, static_cast<double>(state_->control.bytes_read) / static_cast<double>(state_->length));
}

}  // namespace durcast
