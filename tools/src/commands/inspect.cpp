#include <fmt/format.h>

#include <engine/core/json.hpp>

#include "commands/arguments.hpp"
#include "console.hpp"
#include "flags.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

using detail::Json;

constexpr std::size_t most_listed = 10;

Json input_json(const InputInfo& input, Wording wording) {
  Json columns = Json::array();
  for (std::size_t i = 0; i < input.roles.size(); ++i)
    columns.push_back({{"name", input.columns[i]},
                       {"role", input.roles[i].empty() ? Json() : Json(input.roles[i])}});
  Json reasons = Json::array();
  for (const std::string& reason : input.reasons) reasons.push_back(wording(reason));
  return {{"name", input.name},
          {"format", input.format},
          {"columns", columns},
          {"reasons", reasons},
          {"options", wording(detail::mention(input.pinning_options))},
          {"runner_up", wording(input.runner_up)}};
}

Json counts_json(const TickCounts& counts) {
  const bool any = counts.first <= counts.last;
  return {{"first", any ? Json(to_string(counts.first)) : Json()},
          {"last", any ? Json(to_string(counts.last)) : Json()},
          {"trades", counts.trades},
          {"quotes", counts.quotes},
          {"gaps", counts.gaps},
          {"ties", counts.ties}};
}

/// Calls visit(kind, tick) for trades and for quotes.
void for_resolutions(const InspectResult& result, const auto& visit) {
  visit("trades", result.trade_resolution);
  visit("quotes", result.quote_resolution);
}

/// Calls visit(reason, count) for each reason for which a run would skip events.
void for_skipped(const EventCounts& counts, const auto& visit) {
  for (std::size_t reason = 0; reason < skip_reason_count; ++reason) {
    if (counts.skipped.at(reason) > 0)
      visit(std::string(to_string(static_cast<SkipReason>(reason))), counts.skipped.at(reason));
  }
}

void add_ticks(const InspectResult& result, Wording wording, Json& found) {
  found.update(counts_json(result.total));
  for_resolutions(result, [&found](const char* kind, std::optional<Duration> tick) {
    found["resolution"][kind] = tick ? Json(to_seconds(*tick)) : Json();
  });
  found.update({{"bad_rows", result.bad_rows},
                {"notes", Json::array()},
                {"skipped", Json::object()},
                {"symbols", Json::array()},
                {"session", result.market.session}});
  for (const Note& note : result.notes) {
    if (note.severity != Note::Severity::error)
      found["notes"].push_back(
          wording(note.severity == Note::Severity::warning ? to_string(note) : note.text));
  }
  for_skipped(result.counts, [&found](const std::string& reason, std::uint64_t count) {
    found["skipped"][reason] = count;
  });
  for (const SymbolCounts& counts : result.symbols) {
    Json& symbol = found["symbols"].emplace_back(
        Json{{"symbol", counts.symbol.name()}, {"streams", Json::array()}});
    symbol.update(counts_json(counts));
    for (const Stream& stream : counts.streams) symbol["streams"].push_back(stream.name());
  }
}

std::string line(std::string_view label, std::string_view text) {
  return fmt::format("{:<12}{}\n", label, text);
}

/// Explains why the columns have their roles, with one line for each distinct reason.
std::string reasons_text(const InputInfo& input) {
  std::vector<std::pair<std::string, std::string>> roles_by_reason;
  for (std::size_t place = 0; place < input.reasons.size(); ++place) {
    const std::string& reason = input.reasons[place];
    if (reason.empty()) continue;
    const auto known =
        std::ranges::find(roles_by_reason, reason, &std::pair<std::string, std::string>::first);
    if (known == roles_by_reason.end()) {
      roles_by_reason.emplace_back(reason, input.roles[place]);
    } else {
      known->second += ", " + input.roles[place];
    }
  }
  std::string text;
  for (const auto& [reason, roles] : roles_by_reason)
    text += line(text.empty() ? "Because" : "", fmt::format("{}: {}", roles, reason));
  if (!input.runner_up.empty()) text += line("Runner-up", input.runner_up);
  return text.empty() ? text : text + line("To pin it", detail::mention(input.pinning_options));
}

std::string input_text(const InputInfo& input) {
  std::vector<std::string> used;
  std::vector<std::string> ignored;
  for (std::size_t place = 0; place < input.roles.size(); ++place) {
    const std::string& role = input.roles[place];
    const std::string name =
        input.columns[place].empty() ? fmt::format("column {}", place + 1) : input.columns[place];
    (role.empty() ? ignored : used)
        .push_back(role.empty() || role == name ? name : fmt::format("{} = {}", role, name));
  }
  std::string text = line("Input", input.name) + line("Format", input.format);
  if (!used.empty()) text += line("Columns", fmt::to_string(fmt::join(used, ", ")));
  if (!ignored.empty()) text += line("Ignored", fmt::to_string(fmt::join(ignored, ", ")));
  return text + reasons_text(input);
}

std::string counts_text(const TickCounts& counts) {
  return fmt::format("{}, {}, {}{}", counted(counts.trades, "trade"),
                     counted(counts.quotes, "quote"), counted(counts.ties, "tied trade"),
                     counts.gaps == 0 ? "" : ", " + counted(counts.gaps, "gap"));
}

std::string suggestion(const SymbolCounts& symbol, const std::string& session = {}) {
  std::vector<Setting> settings;
  if (!session.empty()) settings.push_back({"session", session});
  if (symbol.trades > 0) settings.push_back({"streams", "trade"});
  for (const Stream& stream : symbol.streams) settings.push_back({"streams", stream.name()});
  return detail::mention(settings);
}

std::string notes_text(const InspectResult& result) {
  std::string text;
  for (const auto& [severity, remark] : result.notes) {
    if (severity != Note::Severity::error)
      text += line(severity == Note::Severity::warning ? "Warning" : "Note", remark);
  }
  return text;
}

std::string ticks_text(const InspectResult& result) {
  std::string text = line("Zone", result.market.zone);
  for_resolutions(result, [&text](const char* kind, std::optional<Duration> tick) {
    if (tick) text += line("Resolution", duration_text(*tick) + " for " + kind);
  });
  const TickCounts& total = result.total;
  if (total.first <= total.last)
    text += line("Span", to_string(total.first) + " to " + to_string(total.last));
  text += line("Events", counts_text(total)) + line("Bad rows", grouped(result.bad_rows));
  for_skipped(result.counts, [&text](const std::string& reason, std::uint64_t count) {
    text += line("To skip", grouped(count) + ": " + reason);
  });
  const std::span symbols = result.symbols;
  text += notes_text(result) + line("Symbols", grouped(symbols.size()));
  for (const SymbolCounts& one : symbols.first(std::min(symbols.size(), most_listed))) {
    text +=
        line("", fmt::format("{}: {}", one.symbol.name().empty() ? "(unnamed)" : one.symbol.name(),
                             counts_text(one)));
    if (symbols.size() > 1 && !one.streams.empty()) text += line("", "  " + suggestion(one));
  }
  if (symbols.empty()) return text;
  if (result.market.session.empty()) text += line("Session", "no daily close shows in this data");
  return text + line("Suggested", suggestion(symbols[0], result.market.session));
}

/// Replaces invalid UTF-8, which a header in a legacy code page may contain.
std::string dumped(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace);
}

}  // namespace

std::string inspect_json(const InspectResult& result, Wording wording) {
  Json found = {{"inputs", Json::array()}};
  for (const InputInfo& input : result.inputs)
    found["inputs"].push_back(input_json(input, wording));
  result.durations ? found["durations"] = *result.durations : found["zone"] = result.market.zone;
  const auto fault = std::ranges::find(result.notes, Note::Severity::error, &Note::severity);
  found["fault"] = fault == result.notes.end() ? Json() : Json(wording(fault->text));
  if (!result.durations) add_ticks(result, wording, found);
  return dumped(found) + '\n';
}

std::string inspect_text(const InspectResult& result, Wording wording) {
  const std::span inputs = result.inputs;
  std::string text;
  for (const InputInfo& input : inputs.first(std::min(inputs.size(), most_listed)))
    text += input_text(input);
  if (inputs.size() > most_listed)
    text += line("", fmt::format("and {} more", counted(inputs.size() - most_listed, "input")));
  text += result.durations ? line("Durations", grouped(*result.durations)) + notes_text(result)
                           : ticks_text(result);
  return Json::parse(dumped(wording(text))).get<std::string>();
}

std::vector<Option> InspectArguments::options() {
  return joined({input_options(input),
                 {bad_prints_option(input), {"--json", &json, "", "Print it as JSON"}}});
}

Command inspect_command() {
  const auto arguments = std::make_shared<InspectArguments>();
  const auto run = [arguments] {
    // The notes are part of the result.
    const InspectResult result = inspect(arguments->input, {.on_progress = terminal().on_progress});
    print_result((arguments->json ? inspect_json : inspect_text)(result, in_flags));
    raise_errors(result.notes);
  };
  return {.name = "inspect",
          .summary = "Show how a tick file is read, and suggest a session and thresholds",
          .footer =
              "Rows that cannot be read are counted, and do not stop it.\n\n"
              "Example:\n"
              "  durcast inspect ticks.csv",
          .options = arguments->options(),
          .run = run};
}

}  // namespace durcast::cli
