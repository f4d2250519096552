#include <fmt/format.h>

#include <engine/core/calendar.hpp>
#include <engine/core/json.hpp>
#include <engine/core/spell_counter.hpp>
#include <engine/core/stream_setup.hpp>
#include <engine/studies/threshold_chooser.hpp>

#include "console.hpp"
#include "host.hpp"
#include "input.hpp"
#include "input_summary.hpp"
#include "read_feed.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

using detail::Json;

constexpr std::size_t most_listed = 10;

struct InspectArguments {
  InputArguments input;
  bool json = false;
};

Json inputs_json(const Feed& feed) {
  Json inputs = Json::array();
  for (const InputInfo& input : feed.inputs()) {
    Json columns = Json::array();
    for (std::size_t i = 0; i < input.roles.size(); ++i) {
      columns.push_back({{"name", input.columns[i]},
                         {"role", input.roles[i].empty() ? Json() : Json(input.roles[i])}});
    }
    inputs.push_back({{"name", input.name},
                      {"format", input.format},
                      {"columns", columns},
                      {"reasons", input.reasons},
                      {"options", input.pinning_options},
                      {"runner_up", input.runner_up}});
  }
  return inputs;
}

Json counts_json(const InputSummary::SymbolCounts& counts) {
  const bool any = counts.first <= counts.last;
  return {{"first", any ? Json(to_string(counts.first)) : Json()},
          {"last", any ? Json(to_string(counts.last)) : Json()},
          {"trades", counts.trades},
          {"quotes", counts.quotes},
          {"gaps", counts.gaps},
          {"ties", counts.ties}};
}

/// Chooses thresholds for the busiest symbols, in a second pass and within the session.
ThinnerOptions choose_streams(Feed& feed, ThinnerOptions options,
                              std::span<const InputSummary::SymbolCounts> symbols) {
  options.streams.clear();
  for (const StreamKind kind : {StreamKind::price, StreamKind::volume}) {
    if (kind == StreamKind::volume &&
        std::ranges::none_of(symbols, &InputSummary::SymbolCounts::trades))
      continue;
    const Stream stream = detail::with_price_source({kind}, feed.inputs());
    if (detail::missing_columns(stream, feed.inputs()).empty()) options.streams.push_back(stream);
  }
  options.selection.symbols.clear();
  for (const auto& counts : symbols.first(std::min(symbols.size(), most_listed)))
    options.selection.symbols.emplace_back(counts.symbol.name());
  detail::ThresholdChooser chooser(options);
  feed.rewind();
  ProgressBar bar("Choosing thresholds");
  read_feed(feed, [&](std::span<const Event> events) { chooser.push(events); }, bar);
  return chooser.chosen();
}

Json summarise_ticks(Feed& feed, const InputArguments& input) {
  InputSummary summary(feed.zone());
  ThinnerOptions options{input.overriding({feed.zone()}), input.selection};
  options.keep_bad_prints = input.keep_bad_prints;
  detail::SpellCounter counter(options);
  Json found = {{"inputs", inputs_json(feed)}, {"zone", feed.zone()}, {"fault", nullptr}};
  try {
    ProgressBar bar("Reading");
    const auto see = [&](std::span<const Event> events) {
      summary.see(events);
      counter.push(events);
    };
    read_feed(feed, see, bar);
    detail::require_calendar_days(counter.counts(), options.market);
  } catch (const std::runtime_error& error) {
    found["fault"] = error.what();
  }
  found.update(counts_json(summary.total()));
  for (const auto& [kind, name] :
       {std::pair{EventKind::trade, "trades"}, {EventKind::quote, "quotes"}}) {
    const auto tick = summary.resolution(kind);
    found["resolution"][name] = tick ? Json(to_seconds(*tick)) : Json();
  }
  found.update({{"bad_rows", feed.bad_rows()},
                {"notes", feed.notes()},
                {"skipped", Json::object()},
                {"symbols", Json::array()}});
  for (std::size_t reason = 0; reason < skip_reason_count; ++reason) {
    const std::uint64_t count = counter.counts().skipped.at(reason);
    if (count > 0)
      found["skipped"][std::string(to_string(static_cast<SkipReason>(reason)))] = count;
  }
  if (options.market.session.empty() && options.market.calendar.empty())
    options.market.session = summary.session();
  found["session"] = options.market.session;
  const InputSummary::SymbolCounts all = summary.total();
  if (input.market.session.empty() && !options.market.session.empty() &&
      all.last - all.first < std::chrono::hours{24}) {
    found["notes"].push_back(
        "the session is judged from less than a day, and may only be where the data ends");
  }
  const std::vector<InputSummary::SymbolCounts> symbols = summary.symbols();
  if (found["fault"].is_null() && !symbols.empty())
    options = choose_streams(feed, options, symbols);
  for (const InputSummary::SymbolCounts& counts : symbols) {
    Json& symbol = found["symbols"].emplace_back(
        Json{{"symbol", counts.symbol.name()}, {"streams", Json::array()}});
    symbol.update(counts_json(counts));
    const auto chosen = options.streams_by_symbol.find(counts.symbol.name());
    if (chosen == options.streams_by_symbol.end()) continue;
    for (const Stream& stream : chosen->second) symbol["streams"].push_back(stream.name());
  }
  return found;
}

std::string line(std::string_view label, std::string_view text) {
  return fmt::format("{:<12}{}\n", label, text);
}
std::string text_of(const Json& value) { return value.get<std::string>(); }

/// Why the columns have their roles, those with the same reason together.
std::string reasons_text(const Json& input) {
  std::vector<std::pair<std::string, std::string>> roles_by_reason;
  for (std::size_t place = 0; place < input["reasons"].size(); ++place) {
    const std::string reason = text_of(input["reasons"][place]);
    if (reason.empty()) continue;
    const std::string role = text_of(input["columns"][place]["role"]);
    const auto known =
        std::ranges::find(roles_by_reason, reason, &std::pair<std::string, std::string>::first);
    if (known == roles_by_reason.end()) {
      roles_by_reason.emplace_back(reason, role);
    } else {
      known->second += ", " + role;
    }
  }
  std::string text;
  for (const auto& [reason, roles] : roles_by_reason)
    text += line(text.empty() ? "Because" : "", fmt::format("{}: {}", roles, reason));
  if (!text_of(input["runner_up"]).empty()) text += line("Runner-up", text_of(input["runner_up"]));
  return text.empty() ? text : text + line("To pin it", text_of(input["options"]));
}

std::string inputs_text(const Json& inputs) {
  std::string text;
  for (std::size_t i = 0; i < std::min(inputs.size(), most_listed); ++i) {
    text +=
        line("Input", text_of(inputs[i]["name"])) + line("Format", text_of(inputs[i]["format"]));
    std::array<std::vector<std::string>, 2> used_and_not;
    for (std::size_t place = 0; place < inputs[i]["columns"].size(); ++place) {
      const Json& column = inputs[i]["columns"][place];
      const std::string name = text_of(column["name"]).empty() ? fmt::format("column {}", place + 1)
                                                               : text_of(column["name"]);
      const bool used = !column["role"].is_null();
      used_and_not.at(used ? 0 : 1)
          .push_back(!used || column["role"] == name ? name
                                                     : text_of(column["role"]) + " = " + name);
    }
    if (!used_and_not[0].empty())
      text += line("Columns", fmt::format("{}", fmt::join(used_and_not[0], ", ")));
    if (!used_and_not[1].empty())
      text += line("Ignored", fmt::format("{}", fmt::join(used_and_not[1], ", ")));
    text += reasons_text(inputs[i]);
  }
  return inputs.size() > most_listed
             ? text + line("", fmt::format("and {} more",
                                           counted(inputs.size() - most_listed, "input")))
             : text;
}

std::string counts_text(const Json& counts) {
  return fmt::format("{}, {}, {}{}", counted(counts["trades"], "trade"),
                     counted(counts["quotes"], "quote"), counted(counts["ties"], "tied trade"),
                     counts["gaps"] == 0 ? "" : ", " + counted(counts["gaps"], "gap"));
}

std::string stream_flags(const Json& symbol) {
  std::string flags = symbol["trades"] > 0 ? " --stream trade" : "";
  for (const Json& stream : symbol["streams"]) flags += " --stream " + text_of(stream);
  return flags;
}

std::string note_text(std::string_view remark) {
  constexpr std::string_view warning = "warning: ";
  return remark.starts_with(warning) ? line("Warning", remark.substr(warning.size()))
                                     : line("Note", remark);
}

std::string ticks_text(const Json& found) {
  std::string text = line("Zone", text_of(found["zone"]));
  for (const auto& [kind, tick] : found["resolution"].items()) {
    if (!tick.is_null())
      text += line("Resolution", duration_text(Duration{std::llround(tick.get<double>() * 1e9)}) +
                                     " for " + kind);
  }
  if (!found["first"].is_null())
    text += line("Span", text_of(found["first"]) + " to " + text_of(found["last"]));
  text += line("Events", counts_text(found)) + line("Bad rows", grouped(found["bad_rows"]));
  for (const auto& [reason, count] : found["skipped"].items())
    text += line("To skip", grouped(count) + ": " + reason);
  for (const Json& remark : found["notes"]) text += note_text(text_of(remark));
  const Json& symbols = found["symbols"];
  text += line("Symbols", grouped(symbols.size()));
  for (std::size_t i = 0; i < std::min(symbols.size(), most_listed); ++i) {
    text +=
        line("", fmt::format("{}: {}",
                             text_of(symbols[i]["symbol"]).empty() ? "(unnamed)"
                                                                   : text_of(symbols[i]["symbol"]),
                             counts_text(symbols[i])));
    if (symbols.size() > 1 && !symbols[i]["streams"].empty())
      text += line("", " " + stream_flags(symbols[i]));
  }
  if (symbols.empty()) return text;
  const std::string session =
      text_of(found["session"]).empty() ? "" : " --session " + text_of(found["session"]);
  if (session.empty()) text += line("Session", "no daily close shows in this data");
  return text + line("Suggested", (session + stream_flags(symbols[0]) + ' ').substr(1));
}

void inspect(InspectArguments& arguments) {
  parse_streams(arguments.input);
  arguments.input.reading.skip_bad_rows = true;
  // It reads a copy of standard input, in which `run -` could not look ahead.
  arguments.input.reading.look_ahead = std::ranges::count(arguments.input.paths, "-") == 0;
  Feed feed = arguments.input.open(true);
  const bool series = feed.inputs().front().durations;
  const Json raw = series ? Json{{"inputs", inputs_json(feed)},
                                 {"durations", feed.read_durations().size()},
                                 {"fault", nullptr}}
                          : summarise_ticks(feed, arguments.input);
  // A header in an old code page is not UTF-8.
  const std::string json = raw.dump(2, ' ', false, Json::error_handler_t::replace);
  const Json found = Json::parse(json);
  if (Host* const host = Host::current()) host->documents["json"] = json;
  print_result(arguments.json ? json + '\n'
                              : inputs_text(found["inputs"]) +
                                    (series ? line("Durations", grouped(found["durations"]))
                                            : ticks_text(found)));
  if (!found["fault"].is_null()) throw std::runtime_error(text_of(found["fault"]));
}

}  // namespace

Command inspect_command() {
  const auto arguments = std::make_shared<InspectArguments>();
  Command command{.name = "inspect",
                  .summary = "Show how a tick file is read, and suggest a session and thresholds",
                  .footer =
                      "Rows that cannot be read are counted, and do not stop it.\n\n"
                      "Example:\n"
                      "  durcast inspect ticks.csv",
                  .options = arguments->input.options(),
                  .run = [arguments] { inspect(*arguments); }};
  command.add(
      {arguments->input.bad_prints_option(), {"--json", &arguments->json, "", "Print it as JSON"}});
  return command;
}

}  // namespace durcast::cli
