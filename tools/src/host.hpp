#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include <durcast/engine/model_set.hpp>
#include <engine/service/record_format.hpp>
#include <feeds/frame.hpp>

namespace durcast::cli {

/// Stands in for the shell when a command runs inside another program, such as Python. It gives
/// inputs from memory, and gets the results and everything that the command says.
class Host {
 public:
  /// Makes a host, or none, this thread's for a time.
  class Scope {
   public:
    explicit Scope(Host* host);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    Host* outer_;
  };

  /// Null in the durcast program.
  [[nodiscard]] static Host* current();

  /// What a command has said since it was last asked.
  struct Messages {
    /// What would go to standard output, and to standard error.
    std::string result;
    std::vector<std::string> notes;
    std::vector<std::string> log_lines;
    /// The progress bar as it stands; empty if there is none.
    std::string progress;
  };

  // These are safe from any thread.
  void add_result(std::string_view text);
  void add_note(std::string_view text);
  void add_log_line(std::string_view text);
  void show_progress(std::string_view line);
  [[nodiscard]] Messages take_messages();
  std::stop_source stop;

  // These are set before the command starts.
  std::map<std::string, std::shared_ptr<const detail::Frame>> frames;
  /// They stand for the model file, whatever its name.
  std::shared_ptr<const ModelSet> models_in;
  /// Gets the records of `run`, in place of `tables`. It is made once the quantiles are known.
  std::function<std::shared_ptr<detail::RecordFormat>(const std::vector<double>& levels)> open_sink;

  // These may be read once the command has ended.
  std::map<std::string, std::vector<detail::MemoryTable::Column>> tables;
  std::map<std::string, std::string> documents;
  std::optional<ModelSet> models_out;

 private:
  std::mutex mutex_;
  Messages messages_;
};

/// The host, if there is one and the rows would go to standard output; else null.
Host* host_of_output(const std::string& path);

/// The host's, or one that is never triggered.
std::stop_token stop_token();
/// Throws std::runtime_error if the host wants the command to stop.
void check_stop();

/// The host's models, or else the file's.
ModelSet load_models(const std::string& path);

/// A function that may be called on any thread, and has this thread's host there.
template <class Function>
auto with_this_host(Function function) {
  return [host = Host::current(), function](auto... arguments) {
    const Host::Scope scope(host);
    return function(arguments...);
  };
}

}  // namespace durcast::cli
