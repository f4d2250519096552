#include "manual.hpp"

#include <memory>

#include "console.hpp"

namespace durcast::cli {

Command manual_command() {
  const auto shell = std::make_shared<std::string>();
  return {.name = "manual",
          .summary = "Print the man page, or a shell's completion script",
          .footer =
              "Examples:\n"
              "  durcast manual | man -l -\n"
              "  source <(durcast manual --completion bash)",
          .options = {{"--completion", shell.get(), "SHELL", "bash, zsh or fish"}},
          .run = [shell] {
            const std::vector<Command> commands = all_commands();
            print_result(shell->empty() ? man_page(commands) : completion_script(commands, *shell));
          }};
}

}  // namespace durcast::cli
