// Runs a command on a thread of its own. Python's thread only waits, and so stays free for signals.

#include <algorithm>
#include <csignal>
#include <future>

#include <unistd.h>

#include "host.hpp"
#include "module.hpp"
#include "record_queue.hpp"

namespace durcast::python {
namespace {

cli::Command command_named(std::string_view name) {
  for (const auto make : {cli::run_command, cli::thin_command, cli::fit_command,
                          cli::backtest_command, cli::inspect_command, cli::simulate_command}) {
    if (cli::Command command = make(); command.name == name) return command;
  }
  throw std::invalid_argument("unknown command " + std::string(name));
}

struct Job {
  explicit Job(std::string_view name) : command(command_named(name)) {}
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  ~Job() { stop(); }

  void start() {
    outcome = std::make_unique<std::shared_future<void>>(std::async(std::launch::async, [this] {
      // Its threads leave the signals to Python's.
      sigset_t all;
      ::sigfillset(&all);
      for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) ::sigdelset(&all, fault);
      ::pthread_sigmask(SIG_BLOCK, &all, nullptr);
      const cli::Host::Scope scope(&host);
      const std::shared_ptr<void> closer(nullptr, [this](void* /*none*/) { queue->close(); });
      command.run();
    }));
  }

  void stop() {
    if (::getpid() != process) {  // A forked child has no such thread, and cannot wait for it.
      std::ignore = outcome.release();
      std::ignore = new std::shared_ptr(queue);
    }
    if (!outcome) return;
    const WithoutGil released;
    host.stop.request_stop();
    queue->close();
    outcome->wait();
  }

  cli::Command command;
  cli::Host host;
  /// It closes when the command ends, whether or not it gets the records.
  std::shared_ptr<RecordQueue> queue = std::make_shared<RecordQueue>();
  std::unique_ptr<std::shared_future<void>> outcome;
  pid_t process = ::getpid();
};

Object command_options(std::string_view name) { return describe(command_named(name).options); }

Object start_job(std::string_view name, PyObject* options, PyObject* frames, PyObject* models,
                 bool streams) {
  Object handle = make_handle<Job>(name);
  Job& job = from_handle<Job>(handle.get());
  set_options(job.command.options, options);
  const Items named_frames(frames);
  for (std::size_t i = 0; i < named_frames.size(); ++i) {
    const Items pair(named_frames.at(i));
    job.host.frames.emplace(pair.at<std::string_view>(0), pair.at<SharedFrame&>(1));
  }
  if (models != Py_None) job.host.models_in = from_handle<SharedModels>(models);
  if (streams) {
    job.host.open_sink = [queue = job.queue](const std::vector<double>& levels) {
      queue->set_quantiles(levels);
      return queue;
    };
  }
  job.start();
  return handle;
}

Object wait_for_job(Job& job, double seconds) {
  if (::getpid() != job.process) throw std::runtime_error("a run cannot go on in a forked process");
  std::deque<RecordQueue::Record> records;
  bool ended = false;
  {
    const WithoutGil released;
    ended = job.queue->take(records, std::chrono::duration<double>(seconds));
  }
  List made;
  for (const RecordQueue::Record& record : records) {
    const auto* const forecast = std::get_if<Forecast>(&record);
    made.add(forecast != nullptr ? make_handle<KeptForecast>(*forecast, job.queue)
                                 : to_python(std::string_view(std::get<std::string>(record))));
  }
  return tuple_of(ended, made.take());
}

Object take_messages(Job& job) {
  const cli::Host::Messages messages = job.host.take_messages();
  return tuple_of(std::string_view(messages.result), list_of_texts(messages.notes),
                  list_of_texts(messages.log_lines), std::string_view(messages.progress));
}

void stop_job(Job& job) { job.stop(); }

Object job_results(Job& job) {
  job.stop();
  if (job.outcome) job.outcome->get();
  List tables;
  for (const auto& [name, columns] : job.host.tables)
    tables.add(tuple_of(std::string_view(name), to_python(columns)));
  List documents;
  for (const auto& [name, text] : job.host.documents)
    documents.add(tuple_of(std::string_view(name), std::string_view(text)));
  std::optional<ModelSet> models = std::exchange(job.host.models_out, {});
  return tuple_of(tables.take(), documents.take(),
                  models ? make_handle<SharedModels>(std::make_shared<ModelSet>(std::move(*models)))
                         : Object::none());
}

}  // namespace

Functions command_functions() {
  return {define<command_options>("command_options"),
          define<start_job>("start_job"),
          define<wait_for_job>("wait_for_job"),
          define<take_messages>("take_messages"),
          define<stop_job>("stop_job"),
          define<job_results>("job_results")};
}

}  // namespace durcast::python
