#include <models/state_archive.hpp>

#include "support/catch.hpp"
#include "support/models.hpp"

using namespace durcast;

namespace {

template <class State>
std::string saved_bytes(State& state) {
  std::string bytes;
  detail::StateArchive::saving_to(bytes)(state);
  return bytes;
}

template <class State>
void load_whole(const std::string& bytes, State& state) {
  auto archive = detail::StateArchive::loading_from(bytes);
  archive(state);
  archive.require(archive.exhausted());
}

void add_spells(Diagnostics& diagnostics, std::uint64_t first, std::uint64_t end) {
  for (std::uint64_t i = first; i < end; ++i) {
    const double draw = detail::uniform_draw(1, i);
    diagnostics.add({draw, -draw}, 1 + draw, 2 - draw * draw);
  }
}

auto summary_of(Diagnostics& diagnostics) {
  const DiagnosticsSnapshot snapshot = diagnostics.snapshot();
  const auto numbers = [](const DiagnosticsReport& report) {
    return std::tuple(report.n, report.histogram, report.level.values, report.spread.values,
                      report.mean_log_score, report.errors.value_or(MeanErrors{}).rmse);
  };
  return std::pair(numbers(snapshot.rolling()), numbers(snapshot.cumulative()));
}

}  // namespace

TEST_CASE("adaptive goes on exactly from a saved state, which is small before it has a network") {
  const std::size_t spells = GENERATE(0, 10, 99, 100, 103, 299);
  CAPTURE(spells);
  const Sample sample = test::simulate(example_model("acd/weibull"), 300, 1, 1e-3);
  const Model cold(example_model("adaptive"));
  Forecaster original(cold);
  for (std::size_t i = 0; i < spells; ++i) original.observe({sample.seconds[i], 1e-3});
  std::string bytes = saved_bytes(original);
  CHECK((bytes.size() < 2000) == (spells < 100));
  SECTION("as it is saved") {}
  SECTION("as older versions saved it, with the network") {
    bytes.clear();
    auto archive = detail::StateArchive::saving_to(bytes);
    for (const double value : original.learnt())
      detail::save_values(archive, static_cast<float>(value));
  }

  // What it knew before must leave no trace.
  Forecaster loaded(cold);
  for (int i = 0; i < 150; ++i) loaded.observe({7, 0});
  load_whole(bytes, loaded);
  CHECK(saved_bytes(loaded) == saved_bytes(original));
  for (std::size_t i = spells; i < sample.seconds.size(); ++i) {
    const Wait wait(sample.seconds[i], 1e-3);
    REQUIRE(loaded.observe(wait).log_score == original.observe(wait).log_score);
  }
  CHECK(loaded.learnt() == original.learnt());
}

TEST_CASE("diagnostics go on exactly from a copy or a saved state, which holds only their spells") {
  const std::size_t window = GENERATE(2, 100, 1000);
  const std::uint64_t spells = GENERATE(0, 10, 64, 100, 113, 114, 164, 999, 1000, 1064, 2500);
  CAPTURE(window, spells);
  Diagnostics original(window);
  add_spells(original, 0, spells);
  const std::string bytes = saved_bytes(original);
  if (window > spells && spells <= 10) CHECK(bytes.size() < 500);
  Diagnostics copy = original;
  Diagnostics loaded(window);
  add_spells(loaded, 5000, 7000);
  load_whole(bytes, loaded);
  CHECK(saved_bytes(loaded) == bytes);
  for (const auto& [first, end] : {std::pair(spells, spells), std::pair(spells, spells + 1100)}) {
    for (Diagnostics* const each : {&original, &copy, &loaded}) add_spells(*each, first, end);
    CHECK((summary_of(loaded) == summary_of(original)));
    CHECK((summary_of(copy) == summary_of(original)));
  }
}

TEST_CASE("saved diagnostics that count more spells than they hold are refused") {
  Diagnostics diagnostics(1000);
  add_spells(diagnostics, 0, 10);
  std::string bytes = saved_bytes(diagnostics);
  // The ring's length comes first, and then its spells, of three floats each.
  bytes[0] = 9;
  bytes.erase(sizeof(std::uint64_t), 3 * sizeof(float));
  CHECK_THROWS_WITH(load_whole(bytes, diagnostics), has_text("cannot occur"));
}
