#include "manual.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <durcast/feeds/feed.hpp>
#include <feeds/text.hpp>
#include <feeds/wording.hpp>

#include "latency/measure.hpp"

namespace durcast::cli {
namespace {

using detail::split;

std::string roff(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    if (escaped.empty() || escaped.back() == '\n') escaped += "\\&";
    escaped += c == '-' ? "\\-" : c == '\\' ? "\\e" : c == '\'' ? "\\(aq" : std::string(1, c);
  }
  return escaped;
}

/// Prose is filled, and lines that are indented are kept as they are.
std::string footer_roff(const std::string& footer) {
  std::string text = ".PP\n";
  for (std::size_t at = 0; at < footer.size();) {
    const std::string line = footer.substr(at, footer.find('\n', at) - at);
    at += line.size() + 1;
    text += line.empty()            ? ".PP\n"
            : line.starts_with(' ') ? ".nf\n" + roff(line) + "\n.fi\n"
                                    : roff(line) + '\n';
  }
  return text;
}

/// The options that every command with an input has are listed once.
std::string options_roff(const Command& command, bool for_reading) {
  std::string text;
  for (const Option& option : command.options) {
    if ((option.group == "Reading") != for_reading) continue;
    text += fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", roff(option.names),
                        option.names.starts_with('-') ? roff(option.placeholder) : "",
                        roff(option.help));
  }
  return text;
}

std::vector<std::pair<std::string_view, std::string>> flag_choices() {
  return {{"format", fmt::to_string(fmt::join(detail::input_format_names, " "))},
          {"output-format", "csv jsonl parquet binary none"},
          {"stream", "trade price volume buy-volume sell-volume both-volume"},
          {"transport", fmt::to_string(fmt::join(detail::transport_names, " "))},
          {"seasonal", "none spline regression linear"},
          {"volatility", "clock moves"},
          {"decimal", "point comma 32nds"},
          {"blank-zeros", "prices sizes both none"},
          {"time-format", "dmy mdy ymd s ms us ns excel sas stata hhmmss hhmmsscc"},
          {"completion", "bash zsh fish"}};
}

std::vector<std::string_view> flags_of(const Command& command) {
  std::vector<std::string_view> flags = {"--help"};
  for (const Option& option : command.options) {
    if (option.names.starts_with('-'))
      std::ranges::copy(split(option.names, ','), back_inserter(flags));
  }
  return flags;
}

std::string bash_script(std::span<const Command> commands) {
  std::string names;
  std::string cases;
  for (const Command& command : commands) {
    names += command.name + ' ';
    cases +=
        fmt::format("    {}) words='{}' ;;\n", command.name, fmt::join(flags_of(command), " "));
  }
  std::string values;
  for (const auto& [flag, words] : flag_choices())
    values += fmt::format("    --{}) words='{}' ;;\n", flag, words);
  return fmt::format(R"(_durcast() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words=
  case ${{COMP_WORDS[1]}} in
{}  esac
  [[ $word == -* ]] || words=
  case ${{COMP_WORDS[COMP_CWORD - 1]}} in
{}  esac
  ((COMP_CWORD > 1)) || words='{}--help --version'
  # shellcheck disable=SC2207 # The words have no spaces, and zsh has no mapfile.
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}}
complete -o default -F _durcast durcast
)",
                     cases, values, names);
}

std::string fish_script(std::span<const Command> commands) {
  const auto choices = flag_choices();
  std::string script;
  for (const Command& command : commands) {
    script += fmt::format("complete -c durcast -f -n __fish_use_subcommand -a {} -d \"{}\"\n",
                          command.name, command.summary);
    for (const std::string_view flag : flags_of(command)) {
      const std::string_view name = flag.substr(flag.find_first_not_of('-'));
      script += fmt::format("complete -c durcast -n '__fish_seen_subcommand_from {}' {} {}",
                            command.name, flag.starts_with("--") ? "-l" : "-s", name);
      for (const auto& [with_choices, words] : choices) {
        if (with_choices == name) script += fmt::format(" -x -a '{}'", words);
      }
      script += '\n';
    }
  }
  return script;
}

}  // namespace

std::string man_page(std::span<const Command> commands) {
  std::string page = R"(.TH DURCAST 1 "" "durcast )" DURCAST_VERSION R"("
.nh
.ad l
.SH NAME
durcast \- streaming density forecasts of the wait to the next trade, price move or volume
.SH SYNOPSIS
\fBdurcast\fR \fICOMMAND\fR [\fIINPUT\fR...] [\fIOPTION\fR...]
.br
\fBdurcast\fR [\fICOMMAND\fR] \fB\-\-help\fR
.br
\fBdurcast \-\-version\fR
.SH DESCRIPTION
durcast cuts trades and quotes, live or from files, into spells, and forecasts the length of the
next one as a full distribution. It derives volatility from that, and keeps testing whether its
forecasts are calibrated.
\fBdurcast demo\fR shows it on simulated ticks, and \fBdurcast run\fR \fIFILE\fR on your own.
.SH COMMANDS
)";
  for (const Command& command : commands)
    page += fmt::format(".TP\n.B {}\n{}.\n", command.name, roff(command.summary));
  page += ".SH \"READING FILES\"\nEach command that takes an INPUT has these options too.\n" +
          options_roff(commands.front(), true);
  for (const Command& command : commands) {
    page += fmt::format(".SH \"DURCAST {}\"\n{}{}", detail::upper_case(command.name),
                        options_roff(command, false), footer_roff(command.footer));
  }
  return page +
         ".SH \"EXIT STATUS\"\n0 when done, 1 for bad data or a failure, and 2 for bad usage.\n"
         ".SH \"SEE ALSO\"\nThe manual, which the package puts in\n.IR /usr/share/doc/durcast .\n";
}

std::string completion_script(std::span<const Command> commands, const std::string& shell) {
  if (shell == "bash") return bash_script(commands);
  if (shell == "zsh")
    return "autoload -U +X bashcompinit && bashcompinit\n" + bash_script(commands);
  if (shell == "fish") return fish_script(commands);
  throw std::invalid_argument("there is completion for bash, zsh and fish, not " +
                              detail::in_quotes(shell));
}

}  // namespace durcast::cli
