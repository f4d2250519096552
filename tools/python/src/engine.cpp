#include <atomic>
#include <mutex>
#include <thread>

#include <engine/core/stream_setup.hpp>
#include <engine/service/record_format.hpp>
#include <feeds/text.hpp>

#include "module.hpp"
#include "outlook_table.hpp"
#include "pushed_engine.hpp"
#include "run_models.hpp"
#include "summary.hpp"

namespace durcast::python {
namespace {

using detail::Tick;

struct GuardedEngine {
  GuardedEngine(ModelSet models, EngineOptions options, FeedOptions reading)
      : pushed(std::move(models), std::move(options), std::move(reading)) {}

  PushedEngine pushed;
  std::timed_mutex mutex;
  std::atomic<std::thread::id> user;
};

/// Gives one thread at a time the engine, and gathers the records that it makes meanwhile.
class EngineUse {
 public:
  explicit EngineUse(GuardedEngine& guarded, bool wants_others = false) : guarded_(guarded) {
    if (guarded.user == std::this_thread::get_id())
      throw std::invalid_argument("this engine is in the middle of another call");
    for (bool locked = guarded.mutex.try_lock(); !locked;) {
      check_signals();
      const WithoutGil released;
      locked = guarded.mutex.try_lock_for(std::chrono::milliseconds{50});
    }
    guarded.user = std::this_thread::get_id();
    if (wants_others) guarded.pushed.on_other = [this](const auto& other) { add_other(other); };
  }
  EngineUse(const EngineUse&) = delete;
  EngineUse& operator=(const EngineUse&) = delete;
  ~EngineUse() {
    guarded_.pushed.forecasts.clear();
    guarded_.pushed.on_other = nullptr;
    guarded_.user = std::thread::id{};
    guarded_.mutex.unlock();
  }

  PushedEngine* operator->() const { return &guarded_.pushed; }
  [[nodiscard]] Engine& engine() const { return *guarded_.pushed.engine(); }
  void add_other(const detail::OtherRecord& other) const {
    others_ += detail::json_line(other, engine().options().quantiles);
  }
  /// As JSON Lines.
  [[nodiscard]] std::string_view others() const { return others_; }

 private:
  GuardedEngine& guarded_;
  mutable std::string others_;
};

Object engine_options() { return describe(EngineArguments{}.options()); }

/// `restored` says that the models have had the options applied to them already.
Object new_engine(PyObject* options, PyObject* models, bool restored) {
  EngineArguments arguments;
  set_options(arguments.options(), options);
  cli::ForecastArguments& forecasts = arguments.forecasts;
  forecasts.apply(arguments.input, arguments.engine);
  arguments.input.reading.zone_is_default = arguments.input.market.zone.empty();
  if (models != Py_None) forecasts.models_in_memory = from_handle<SharedModels>(models);
  detail::Notes notes;
  return make_handle<GuardedEngine>(restored
                                        ? *from_handle<SharedModels>(models)
                                        : cli::models_to_run(forecasts, arguments.input, notes),
                                    arguments.engine, arguments.input.reading);
}

/// Converts a tick's field. Other number types, such as float32 or Decimal, go through their text,
/// which `texts` keeps alive.
Tick::Value value_of(PyObject* object, std::vector<Object>& texts) {
  if (object == Py_None) return {};
  if (PyFloat_Check(object)) return PyFloat_AsDouble(object);
  if (PyUnicode_Check(object)) return text_of(object);
  if (PyLong_CheckExact(object)) {
    int overflow = 0;
    const std::int64_t whole = PyLong_AsLongLongAndOverflow(object, &overflow);
    if (overflow == 0) return whole;
  }
  if (PyNumber_Check(object) == 0 || PySequence_Check(object) != 0) {
    const Object type(PyType_GetName(Py_TYPE(object)));
    if (text_of(type.get()) == "NAType") return "";  // It is pandas' null.
    raise(PyExc_TypeError,
          "a tick has a datetime, numbers and texts, not a " + std::string(text_of(type.get())));
  }
  return text_of(texts.emplace_back(PyObject_Str(object)).get());
}

/// `zoned` is None unless the stamp is the nanoseconds of an instant (True) or a clock time
/// (False).
Tick::Value stamp_of(PyObject* stamp, PyObject* zoned, std::vector<Object>& texts) {
  if (zoned == Py_None) return value_of(stamp, texts);
  const Duration count{from_python<std::int64_t>(stamp)};
  return zoned == Py_True ? Tick::Value(Time{count}) : Tick::Value(detail::ClockTime{count});
}

/// `covariates` holds pairs of a name and a number.
std::vector<Event> covariate_events(const EngineUse& use, const Event& tick, PyObject* covariates) {
  std::vector<Event> events;
  const Items pairs(covariates);
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const Items pair(pairs.at(i));
    const auto name = pair.at<std::string_view>(0);
    if (std::ranges::count(use->covariates(), name) == 0)
      throw std::invalid_argument("no model takes the covariate " + detail::in_quotes(name));
    events.push_back(Event::covariate(tick.symbol, tick.time, name, pair.at<double>(1)));
  }
  return events;
}

/// Events for the covariates that are named after the row's own fields, such as "volume".
std::vector<Event> own_covariate_events(const EngineUse& use, std::span<const Event> row) {
  std::vector<Event> events;
  for (const Event& tick : row) {
    const auto add = [&](std::string_view name, auto billionths) {
      if (std::ranges::count(use->covariates(), name) > 0)
        events.push_back(
            Event::covariate(tick.symbol, tick.time, name, static_cast<double>(billionths) / 1e9));
    };
    if (tick.kind == EventKind::quote) {
      add("bid", tick.bid.billionths);
      add("ask", tick.ask.billionths);
    } else if (tick.kind == EventKind::trade) {
      if (tick.price != Price::unknown()) add("price", tick.price.billionths);
      if (tick.size != Size{}) add("volume", tick.size.billionths);
    }
  }
  return events;
}

Object push_tick(GuardedEngine& guarded, bool wants_others, PyObject* stamp, PyObject* zoned,
                 std::string_view zone, PyObject* price, PyObject* volume, PyObject* side,
                 PyObject* bid, PyObject* ask, PyObject* symbol, PyObject* covariates) {
  std::vector<Object> texts;
  const Tick tick{stamp_of(stamp, zoned, texts), value_of(price, texts), value_of(volume, texts),
                  value_of(side, texts),         value_of(bid, texts),   value_of(ask, texts),
                  value_of(symbol, texts)};
  const EngineUse use(guarded, wants_others);
  std::vector<std::string> warnings;
  const std::span<const Event> events = use->read(tick, zone, warnings);
  for (const std::string& warning : warnings) warn(warning);
  if (!use->covariates().empty()) use->submit(own_covariate_events(use, events));
  if (covariates != Py_None && !events.empty())
    use->submit(covariate_events(use, events.front(), covariates));
  use->push(events);
  List made;
  for (const Forecast& forecast : use->forecasts)
    made.add(make_handle<KeptForecast>(forecast, use->engine()));
  return tuple_of(made.take(), use.others());
}

/// Calls `step` without the GIL until it returns false, checking for Ctrl-C between calls.
void repeat_without_gil(const std::function<bool()>& step) {
  for (bool more = true; more;) {
    check_signals();
    const WithoutGil released;
    const auto until = std::chrono::steady_clock::now() + std::chrono::milliseconds{50};
    while (more && std::chrono::steady_clock::now() < until) more = step();
  }
}

void give_new_warnings(const EngineUse& use, const std::vector<Note>& notes) {
  for (const auto& [severity, text] : notes) {
    if (severity == Note::Severity::warning && use->is_new_warning(text)) warn(text);
  }
}

/// Reads a frame, or a file if that is None, and prepares the engine for it. Every row is read
/// before any is pushed, so that a bad one leaves the engine as it was.
std::vector<std::vector<Event>> read_batch(const EngineUse& use, std::string_view name,
                                           PyObject* frame) {
  const SharedFrame table = frame == Py_None ? nullptr : from_handle<SharedFrame>(frame);
  FeedOptions reading = use->reading();
  std::optional<detail::FramePath> path;
  if (table) {
    table->name = name;
    path.emplace(table);
    use->frames.prepare(*table, reading);
  }
  std::unique_ptr<Feed> feed;
  std::vector<std::vector<Event>> batches;
  repeat_without_gil([&] {
    if (!feed) {
      feed = std::make_unique<Feed>(std::vector{path ? path->path() : std::string(name)}, reading);
      detail::require_ticks(feed->inputs());
    }
    return feed->read(batches.emplace_back());
  });
  batches.pop_back();
  if (table) use->frames.observe(*table, feed->inputs().front(), reading, batches);
  give_new_warnings(use, feed->notes());
  for (const std::string& warning : use->prepare_for(feed->inputs(), feed->zone())) warn(warning);
  return batches;
}

Object push_batch(GuardedEngine& guarded, bool wants_others, std::string_view name,
                  PyObject* frame) {
  const EngineUse use(guarded);
  std::vector<std::vector<Event>> batches = read_batch(use, name, frame);
  detail::RecordTables tables(use.engine().options().quantiles);
  use->on_other = [&](const detail::OtherRecord& other) {
    if (std::holds_alternative<const HorizonForecast*>(other)) tables.add(other);
    if (wants_others) use.add_other(other);
  };
  repeat_without_gil([&, batch = batches.begin()]() mutable {
    if (batch == batches.end()) return false;
    const std::size_t before = use->forecasts.size();
    // Enough at once to keep the engine's threads busy, and few enough for Ctrl-C to be quick.
    constexpr std::size_t events_at_once = 200'000;
    for (std::size_t events = 0; batch != batches.end() && events < events_at_once;) {
      events += batch->size();
      use->submit(std::exchange(*batch++, {}));
    }
    use.engine().flush();
    tables.add(std::span(use->forecasts).subspan(before));
    return true;
  });
  use->restart_reader();
  return tuple_of(make_handle<KeptForecasts>(std::exchange(use->forecasts, {}), use->engine()),
                  to_python(std::move(tables.forecasts).finish()),
                  to_python(std::move(tables.horizons).finish()), use.others());
}

Object engine_outlook(GuardedEngine& guarded, PyObject* stamp, PyObject* zoned, PyObject* name) {
  std::vector<Object> texts;
  const EngineUse use(guarded);
  std::optional<Time> time;
  if (stamp != Py_None) time = use->time_of(stamp_of(stamp, zoned, texts));
  const auto symbol = name == Py_None ? std::nullopt : std::optional(Symbol(text_of(name)));
  return make_handle<SharedOutlook>(std::make_shared<Outlook>(use.engine().outlook(time, symbol)));
}

/// Requires a fresh engine. Each item of `times` is a pair of a stamp and `zoned`, as for
/// `stamp_of`.
Object outlooks(GuardedEngine& guarded, std::string_view name, PyObject* frame, PyObject* times,
                PyObject* given_sizes) {
  const EngineUse use(guarded);
  const BufferView sizes(given_sizes);
  const std::span each_size = sizes.items<const double>();
  OutlookTable table(use.engine(), {each_size.begin(), each_size.end()});
  std::vector<Event> events;
  for (std::vector<Event>& batch : read_batch(use, name, frame)) {
    events.insert(events.end(), batch.begin(), batch.end());
    batch = std::vector<Event>();
  }
  // A table may have all of one symbol's ticks before the next symbol's.
  if (!std::ranges::is_sorted(events, {}, &Event::time))
    std::ranges::stable_sort(events, {}, &Event::time);
  const Items pairs(times);
  std::vector<std::pair<Time, std::size_t>> asked;
  for (std::size_t place = 0; place < pairs.size(); ++place) {
    const Items pair(pairs.at(place));
    std::vector<Object> texts;
    asked.emplace_back(use->time_of(stamp_of(pair.at(0), pair.at(1), texts)), place);
  }
  std::ranges::sort(asked);

  repeat_without_gil([&, rest = std::span(events), next = asked.begin()]() mutable {
    constexpr std::size_t events_at_once = 50'000;
    const Time until = next == asked.end() ? Time::max() : next->first;
    const auto earlier = static_cast<std::size_t>(
        std::ranges::lower_bound(rest, until, {}, &Event::time) - rest.begin());
    const std::size_t count = std::min(earlier, events_at_once);
    use->push(rest.first(count));
    use->forecasts.clear();
    rest = rest.subspan(count);
    if (count < earlier) return true;
    if (next == asked.end()) return false;
    table.add(use.engine(), next++->second, until);
    return true;
  });
  return to_python(std::move(table).finish(use.engine().forecast_symbols()));
}

Object advance_to(GuardedEngine& guarded, PyObject* stamp, PyObject* zoned) {
  std::vector<Object> texts;
  const Tick::Value value = stamp_of(stamp, zoned, texts);
  const EngineUse use(guarded, true);
  if (const Time time = use->time_of(value); use->known().started) use.engine().advance_to(time);
  return to_python(use.others());
}

Object mark_gap(GuardedEngine& guarded, PyObject* stamp, PyObject* zoned, PyObject* name) {
  std::vector<Object> texts;
  const Tick::Value value = stamp_of(stamp, zoned, texts);
  const EngineUse use(guarded, true);
  const Time time = use->time_of(value);
  for (const Symbol symbol : use.engine().symbols()) {
    if (name == Py_None || symbol.name() == text_of(name))
      use.engine().push(Event::gap(symbol, time, GapCause::disconnect));
  }
  return to_python(use.others());
}

Object finish_engine(GuardedEngine& guarded) {
  const EngineUse use(guarded, true);
  Engine& engine = use.engine();
  detail::Notes notes;
  detail::note_events(engine.counts(), engine.market(), engine.found_hours(), notes);
  cli::warn_of_clocks(engine, notes);
  cli::warn_of_covariates(engine, notes);
  if (engine.counts().skipped_for(SkipReason::no_model) > 0)
    notes.warn("the ticks of symbols that have no model were skipped");
  give_new_warnings(use, notes.all);
  use.engine().finish();
  return to_python(use.others());
}

Object engine_diagnostics(GuardedEngine& guarded) {
  const EngineUse use(guarded);
  use.engine().visit_diagnostics([&use](const SeriesDiagnostics& one) { use.add_other(&one); });
  if (use.engine().options().horizons.empty()) return to_python(use.others());
  for (const Symbol symbol : use.engine().forecast_symbols()) {
    for (const HorizonView& horizon : use.engine().view(symbol, {}, {}).horizons) {
      for (const HorizonDiagnostics& target : horizon.diagnostics) use.add_other(&target);
    }
  }
  return to_python(use.others());
}

Object engine_summary(GuardedEngine& guarded) {
  const EngineUse use(guarded);
  detail::Notes notes;
  detail::note_events(use.engine().counts(), use.engine().market(), use.engine().found_hours(),
                      notes);
  cli::note_findings(use.engine(), cli::RunFindings(use.engine()), use->alarms, notes);
  List lines;
  for (const Note& note : notes.all)
    lines.add(to_python(std::string_view(in_keywords(to_string(note)))));
  return lines.take();
}

Object engine_models(GuardedEngine& guarded) {
  return make_handle<SharedModels>(
      std::make_shared<ModelSet>(EngineUse(guarded).engine().models()));
}

Object save_engine(GuardedEngine& guarded) {
  const EngineUse use(guarded);
  const PushedEngine::Known known = use->known();
  List roles;
  for (const auto& [names, own] : use->frames.roles)
    roles.add(tuple_of(bytes_of(names), bytes_of(own)));
  return tuple_of(make_handle<SharedModels>(std::make_shared<ModelSet>(use->given_models())),
                  known.started, known.trades, known.quotes,
                  known.latest.time_since_epoch().count(),
                  std::string_view(use->given_models().market.zone), roles.take(),
                  bytes_of(use.engine().snapshot().to_bytes()));
}

void restore_engine(GuardedEngine& guarded, bool started, bool trades, bool quotes,
                    std::int64_t latest, std::string_view zone, PyObject* roles,
                    std::string_view snapshot) {
  const EngineUse use(guarded);
  const Items pairs(roles);
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const Items pair(pairs.at(i));
    use->frames.roles.emplace(pair.at<std::string_view>(0), pair.at<std::string_view>(1));
  }
  use->restore({started, trades, quotes, Time{Duration{latest}}}, std::string(zone),
               EngineSnapshot::from_bytes(snapshot));
}

Object save_alarms(GuardedEngine& guarded) {
  const EngineUse use(guarded);
  List kinds;
  for (const auto* kind : {&use->alarms.silences, &use->alarms.changes}) {
    List first;
    for (const auto& [time, text] : kind->first)
      first.add(tuple_of(time.time_since_epoch().count(), bytes_of(text)));
    kinds.add(tuple_of(static_cast<std::int64_t>(kind->count), first.take()));
  }
  return kinds.take();
}

void restore_alarms(GuardedEngine& guarded, bool of_silence, std::int64_t count, PyObject* first) {
  const EngineUse use(guarded);
  cli::AlarmLog::OfOneKind& kind = of_silence ? use->alarms.silences : use->alarms.changes;
  kind.count = static_cast<std::uint64_t>(count);
  const Items alarms(first);
  for (std::size_t i = 0; i < alarms.size(); ++i) {
    const Items alarm(alarms.at(i));
    kind.first.push_back(
        {Time{Duration{alarm.at<std::int64_t>(0)}}, std::string(alarm.at<std::string_view>(1))});
  }
}

}  // namespace

Functions engine_functions() {
  return {
      define<engine_options>("engine_options"), define<new_engine>("new_engine"),
      define<push_tick>("push_tick"),           define<push_batch>("push_batch"),
      define<advance_to>("advance_to"),         define<mark_gap>("mark_gap"),
      define<finish_engine>("finish_engine"),   define<engine_diagnostics>("engine_diagnostics"),
      define<engine_summary>("engine_summary"), define<engine_models>("engine_models"),
      define<save_engine>("save_engine"),       define<restore_engine>("restore_engine"),
      define<engine_outlook>("engine_outlook"), define<outlooks>("outlooks"),
      define<save_alarms>("save_alarms"),       define<restore_alarms>("restore_alarms")};
}

}  // namespace durcast::python
