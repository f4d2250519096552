#include <algorithm>
#include <csignal>
#include <span>
#include <stdexcept>

#include <feeds/address.hpp>
#include <feeds/secrets.hpp>

#include "command.hpp"
#include "console.hpp"

namespace {

int report(const std::exception& error, int status) {
  durcast::cli::note(std::string("durcast: ") + error.what());
  return status;
}

/// Copies the arguments with their secrets hidden, and wipes those from the originals, which `ps`
/// shows to every user of the machine.
std::vector<std::string> take_arguments(std::span<char*> given) {
  std::vector<std::string> arguments;
  for (char* const original : given) {
    const std::string_view text = original;
    arguments.push_back(durcast::detail::with_secrets_hidden(text));
    std::string shown = durcast::detail::without_password(text);
    shown.resize(text.size(), '\0');
    std::ranges::copy(shown, original);
  }
  return arguments;
}

}  // namespace

int main(int argc, char** argv) {
  // A closed pipe or a file size limit then fails the write, which is reported.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    durcast::cli::execute(take_arguments({argv + 1, argv + argc}));
    return 0;
  } catch (const std::invalid_argument& error) {
    return report(error, 2);
  } catch (const std::exception& error) {
    return report(error, 1);
  }
}
