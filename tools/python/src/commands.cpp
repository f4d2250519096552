// Calls a command's function on a thread of its own. Python's thread only waits, and so stays free
// for signals.

#include <csignal>
#include <future>

#include <unistd.h>

#include <feeds/secrets.hpp>

#include "calls.hpp"
#include "console.hpp"

namespace durcast::python {
namespace {

/// Collects a call's notes, log lines and progress until Python takes them. It is thread-safe.
class Inbox {
 public:
  struct Messages {
    std::vector<Note> notes;
    std::vector<std::string> log_lines;
    /// The progress bar as it stands; empty if there is none.
    std::string progress;
  };

  Observer observer(std::stop_token stop) {
    const auto on_note = [this](const Note& note) {
      const std::scoped_lock lock(mutex_);
      if (note.severity != Note::Severity::error) messages_.notes.push_back(note);
    };
    const auto on_progress = [this, due = Clock::time_point{}](const Progress& progress) mutable {
      if (!progress.stage.empty() && Clock::now() < due) return;
      due = Clock::now() + std::chrono::milliseconds{50};
      const std::scoped_lock lock(mutex_);
      messages_.progress = progress.stage.empty() ? "" : cli::progress_line(progress);
    };
    return {on_note, on_progress, std::move(stop)};
  }
  void log(std::string_view line) {
    const std::scoped_lock lock(mutex_);
    messages_.log_lines.push_back(in_keywords(line));
  }
  Messages take() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(messages_, {.progress = messages_.progress});
  }

 private:
  using Clock = std::chrono::steady_clock;
  std::mutex mutex_;
  Messages messages_;
};

struct Job {
  explicit Job(std::string_view name) : call(call_named(name)) {}
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  ~Job() { stop(); }

  void start(CallContext context) {
    context.observer = inbox.observer(stopping.get_token());
    context.log = [this](std::string_view line) { inbox.log(line); };
    outcome = std::make_unique<std::shared_future<Outcome>>(
        std::async(std::launch::async, [this, context] {
          // Blocks asynchronous signals here and in threads started from here, so that Python's
          // thread gets them.
          sigset_t all;
          ::sigfillset(&all);
          for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT})
            ::sigdelset(&all, fault);
          ::pthread_sigmask(SIG_BLOCK, &all, nullptr);
          const std::shared_ptr<void> closer(nullptr, [this](void* /*none*/) { queue->close(); });
          return call.function(context);
        }));
  }

  void stop() {
    if (::getpid() != process) {  // A forked child has no worker thread to wait for.
      std::ignore = outcome.release();
      std::ignore = new std::shared_ptr(queue);
    }
    if (!outcome) return;
    const WithoutGil released;
    stopping.request_stop();
    queue->close();
    outcome->wait();
  }

  Call call;
  std::deque<detail::FramePath> frames;
  Inbox inbox;
  std::stop_source stopping;
  /// The queue is closed when the call ends, even if it is not used for records.
  std::shared_ptr<RecordQueue> queue = std::make_shared<RecordQueue>();
  std::unique_ptr<std::shared_future<Outcome>> outcome;
  pid_t process = ::getpid();
};

Object command_options(std::string_view name) { return describe(call_named(name).options); }

/// Each input is a pair of its name and its frame, which is None for a file.
Object start_job(std::string_view name, PyObject* options, PyObject* inputs, PyObject* models,
                 bool streams) {
  Object handle = make_handle<Job>(name);
  Job& job = from_handle<Job>(handle.get());
  set_options(job.call.options, options);
  const Items pairs(inputs);
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const Items pair(pairs.at(i));
    std::string path = detail::with_secrets_hidden(pair.at<std::string_view>(0));
    if (pair.at(1) != Py_None) {
      pair.at<SharedFrame&>(1)->name = path;
      path = job.frames.emplace_back(pair.at<SharedFrame&>(1)).path();
    }
    job.call.options.front().take(path);
  }
  job.start({.models = models == Py_None ? nullptr : from_handle<SharedModels>(models),
             .queue = streams ? job.queue : nullptr});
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
  const Inbox::Messages messages = job.inbox.take();
  List notes;
  for (const Note& note : messages.notes) {
    notes.add(tuple_of(note.severity == Note::Severity::warning,
                       std::string_view(in_keywords(note.text)),
                       std::string_view(in_keywords(to_string(note)))));
  }
  return tuple_of(notes.take(), list_of_texts(messages.log_lines),
                  std::string_view(messages.progress));
}

void stop_job(Job& job) { job.stop(); }

Object job_results(Job& job) {
  job.stop();
  const Outcome none;
  const Outcome& outcome = job.outcome ? job.outcome->get() : none;
  List tables;
  for (const auto& [name, columns] : outcome.tables)
    tables.add(tuple_of(std::string_view(name), to_python(columns)));
  List makers;
  for (const auto& [name, make] : outcome.table_makers)
    makers.add(tuple_of(std::string_view(name), make_handle<TableMaker>(make)));
  List documents;
  for (const auto& [name, text] : outcome.documents)
    documents.add(tuple_of(std::string_view(name), std::string_view(text)));
  return tuple_of(std::string_view(outcome.text), tables.take(), makers.take(), documents.take(),
                  outcome.report ? make_handle<ReportMaker>(outcome.report) : Object::none(),
                  outcome.models ? make_handle<SharedModels>(outcome.models) : Object::none());
}

Object make_table(const TableMaker& make) {
  Columns columns;
  {
    const WithoutGil released;
    columns = make();
  }
  return to_python(columns);
}

Object make_report(const ReportMaker& make) {
  std::string page;
  {
    const WithoutGil released;
    page = make();
  }
  return to_python(std::string_view(page));
}

}  // namespace

Functions command_functions() {
  return {define<command_options>("command_options"),
          define<start_job>("start_job"),
          define<wait_for_job>("wait_for_job"),
          define<take_messages>("take_messages"),
          define<stop_job>("stop_job"),
          define<make_table>("make_table"),
          define<make_report>("make_report"),
          define<job_results>("job_results")};
}

}  // namespace durcast::python
