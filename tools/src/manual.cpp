#include "manual.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <durcast/feeds/detail/text/text.hpp>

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
            : line.starts_with(' ') ? ".br\n" + roff(line) + "\n.br\n"
                                    : roff(line) + '\n';
  }
  return text;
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
  return fmt::format(R"(_durcast() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words=
  case ${{COMP_WORDS[1]}} in
{}  esac
  [[ $word == -* ]] || words=
  case ${{COMP_WORDS[COMP_CWORD - 1]}} in
    --output-format) words='csv jsonl binary none' ;;
    --stream) words='trade price volume buy-volume sell-volume both-volume' ;;
    --transport) words='queue tcp udp' ;;
  esac
  ((COMP_CWORD > 1)) || words='{}--help --version'
  # shellcheck disable=SC2207 # The words have no spaces, and zsh has no mapfile.
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}}
complete -o default -F _durcast durcast
)",
                     cases, names);
}

std::string fish_script(std::span<const Command> commands) {
  std::string script;
  for (const Command& command : commands) {
    script += fmt::format("complete -c durcast -f -n __fish_use_subcommand -a {} -d \"{}\"\n",
                          command.name, command.summary);
    for (const std::string_view flag : flags_of(command)) {
      script += fmt::format("complete -c durcast -n '__fish_seen_subcommand_from {}' {} {}\n",
                            command.name, flag.starts_with("--") ? "-l" : "-s",
                            flag.substr(flag.find_first_not_of('-')));
    }
  }
  return script;
}

}  // namespace

std::string man_page(std::span<const Command> commands) {
  std::string page = fmt::format(
      ".TH DURCAST 1 \"\" \"durcast " DURCAST_VERSION
      "\"\n.nh\n.ad l\n.SH NAME\ndurcast \\- {}\n"
      ".SH SYNOPSIS\n.B durcast\n.I COMMAND\n[\\fIINPUT\\fR...] [\\fIOPTION\\fR...]\n.SH "
      "COMMANDS\n",
      "streaming density forecasts of the wait to the next trade, price move or volume");
  for (const Command& command : commands)
    page += fmt::format(".TP\n.B {}\n{}.\n", command.name, roff(command.summary));
  for (const Command& command : commands) {
    page += fmt::format(".SH \"DURCAST {}\"\n", detail::upper_case(command.name));
    for (const Option& option : command.options) {
      page += fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", roff(option.names),
                          roff(option.placeholder), roff(option.help));
    }
    page += footer_roff(command.footer);
  }
  return page +
         ".SH \"EXIT STATUS\"\n0 when done, 1 for bad data or a failure, and 2 for bad usage.\n"
         ".SH \"SEE ALSO\"\nThe manual, which is installed under\n.IR share/doc/durcast .\n";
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
