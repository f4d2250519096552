#include <csignal>
#include <stdexcept>

#include "command.hpp"
#include "console.hpp"

namespace {

int report(const std::exception& error, int status) {
  durcast::cli::note(std::string("durcast: ") + error.what());
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  // A closed pipe or a file size limit then fails the write, which is reported.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    durcast::cli::execute({argv + 1, argv + argc});
    return 0;
  } catch (const std::invalid_argument& error) {
    return report(error, 2);
  } catch (const std::exception& error) {
    return report(error, 1);
  }
}
