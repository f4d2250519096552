#include <cstdlib>
#include <new>

#include "service/output/record_writer.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"
#include "support/models.hpp"
#include "support/ticks.hpp"

using namespace durcast;

namespace {

thread_local std::size_t allocations = 0;

void* counted(std::size_t size, std::size_t alignment) {
  ++allocations;
  void* const memory = std::aligned_alloc(alignment, (size / alignment + 1) * alignment);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

/// The allocations of pushing all the events but the first.
std::size_t allocations_of(Engine& engine, std::span<const Event> events) {
  const std::size_t at_start = allocations;
  engine.push(events.front());
  const std::size_t after_first = allocations;
  REQUIRE(after_first > at_start);  // The count does see the engine's allocations.
  const std::size_t before = allocations;
  engine.push(events.subspan(1));
  return allocations - before;
}

}  // namespace

[[gnu::noinline]] void* operator new(std::size_t size) {
  return counted(size, alignof(std::max_align_t));
}
[[gnu::noinline]] void* operator new(std::size_t size, std::align_val_t alignment) {
  return counted(size, static_cast<std::size_t>(alignment));
}
// AddressSanitizer has its own of this form, whose memory the `delete` below must not be given.
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  ++allocations;
  return std::malloc(size);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}
[[gnu::noinline]] void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept {
  std::free(memory);
}
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/,
                                       std::align_val_t /*alignment*/) noexcept {
  std::free(memory);
}

TEST_CASE("the hot path does not allocate for any model or stream") {
  std::vector<std::string> names = test::all_models();
  names.insert(names.end(), {"bc+static/genf", "acd+bursts/burr", "log1+bursts/gengamma"});
  const ModelSet models = test::model_set(
      {"A"},
      {"trade", "price:2bp", "volume:900", "buy-volume:900", "sell-volume:900", "both-volume:900"},
      names);
  std::vector<Event> events = test::ticks_of(models, 6000);
  events[500] = Event::gap(events[500].symbol, events[500].time, GapCause::disconnect);
  events[600].time = {};
  events.erase(events.begin() + 1000, events.begin() + 2000);  // A wait far into the tail.
  for (std::size_t i = 1; i < events.size(); i += 7) events[i].side = Side::unknown;
  double sum = 0;
  Engine engine(
      models,
      {.on_forecast = [&](const Forecast& f) { sum += f.next.quantile(0.5) + f.next.hazard(1); },
       .on_diagnostics = [&](const SeriesDiagnostics&) { ++sum; },
       .on_alarm = [&](const Alarm&) { ++sum; },
       .on_waiting = [&](const Waiting& waiting) { sum += waiting.hazard(); },
       .on_horizon = [&](const HorizonForecast& row) { sum += row.volatility.value_or(0); },
       .on_horizon_diagnostics = [&](const HorizonDiagnostics&) { ++sum; }},
      {.waiting_every = std::chrono::minutes{2},
       .horizons = {std::chrono::minutes{1}, std::chrono::minutes{5}, until_close}});
  CHECK(allocations_of(engine, events) == 0);
  CHECK(engine.counts().spells > 7000);
  CHECK(std::isfinite(sum));
}

TEST_CASE("handing records to the writer does not allocate") {
  const test::Folder folder;
  const ModelSet models = test::model_set({"A"}, {"trade"}, {"log1/gengamma", "acd/burr"});
  const std::vector<Event> events = test::ticks_of(models, 40'000);
  const ServiceOptions options{.outputs = {OutputFormat::jsonl, folder.path("out")}};
  const detail::StopRequest stop;
  detail::RecordWriter writer(options, nullptr, nullptr, stop);
  Engine engine =
      detail::EngineWiring::connected(models, {}, {.false_alarm_spells = 1e18}, writer.outlet());
  CHECK(allocations_of(engine, events) == 0);
  writer.stop();
  writer.check();
  CHECK(test::lines_of(folder.read("out")).size() == 80'080);
}
