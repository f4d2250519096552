#include "host.hpp"

#include <stdexcept>
#include <utility>

namespace durcast::cli {
namespace {

thread_local Host* current_host = nullptr;

}  // namespace

Host::Scope::Scope(Host* host) : outer_(std::exchange(current_host, host)) {}
Host::Scope::~Scope() { current_host = outer_; }
Host* Host::current() { return current_host; }

void Host::add_result(std::string_view text) {
  const std::scoped_lock lock(mutex_);
  messages_.result += text;
}

void Host::add_note(std::string_view text) {
  const std::scoped_lock lock(mutex_);
  messages_.notes.emplace_back(text);
}

void Host::add_log_line(std::string_view text) {
  const std::scoped_lock lock(mutex_);
  messages_.log_lines.emplace_back(text);
}

void Host::show_progress(std::string_view line) {
  const std::scoped_lock lock(mutex_);
  messages_.progress = line;
}

Host::Messages Host::take_messages() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(messages_, {.progress = messages_.progress});
}

Host* host_of_output(const std::string& path) { return path == "-" ? current_host : nullptr; }

std::stop_token stop_token() {
  return current_host == nullptr ? std::stop_token{} : current_host->stop.get_token();
}

void check_stop() {
  if (current_host != nullptr && current_host->stop.stop_requested())
    throw std::runtime_error("it was stopped");
}

ModelSet load_models(const std::string& path) {
  return current_host != nullptr && current_host->models_in ? *current_host->models_in
                                                            : ModelSet::load(path);
}

}  // namespace durcast::cli
