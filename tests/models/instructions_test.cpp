#include "support/instructions.hpp"

#include <models/blocks.hpp>
#include <models/instruction_set.hpp>

#include "support/models.hpp"

using namespace durcast;

namespace {

/// All that the work on blocks makes of a series of spells.
struct BlockResults {
  std::vector<double> pits;
  std::vector<double> log_scores;
  std::vector<double> means;
  std::vector<double> quantiles;
  std::size_t alarm_changes = 0;
  DiagnosticsReport report;
};

BlockResults run_in_blocks(const Model& model, std::span<const double> seconds, double resolution,
                           std::size_t block_size) {
  constexpr std::array levels = {0.001, 0.05, 0.5, 0.95, 0.999};
  Forecaster forecaster(model);
  Diagnostics diagnostics(100);
  ChangeDetector detector;
  BlockResults results;
  detail::SpellBlock block;
  detail::BlockScores scores;
  detail::SpellBlock::Column<Distribution> forecasts;
  std::ranges::transform(forecasts, scores.forecasts.begin(), [](auto& one) { return &one; });
  block.resolutions.fill(resolution);
  for (std::size_t first = 0; first < seconds.size(); first += block_size) {
    block.count = std::min(block_size, seconds.size() - first);
    for (std::size_t i = 0; i <= block.count; ++i) {
      const auto spell = static_cast<int>(first + i);
      block.contexts[i].marks = {.size = static_cast<float>(1 + spell % 7),
                                 .events = 1,
                                 .side = static_cast<std::int8_t>(spell % 3 - 1)};
      if (i == block.count) break;
      block.seconds[i] = seconds[spell];
      block.draws[i] = detail::uniform_draw(1, spell);
    }
    block.prepare_waits();
    detail::Blocks::run(forecaster, block, scores);
    const std::span pits(scores.pits.data(), block.count);
    detail::Blocks::add(diagnostics, pits, scores.log_scores.data(), block.seconds.data(),
                        scores.means.data());
    detail::SpellBlock::Column<detail::AlarmChange> changes;
    if (detail::Blocks::add(detector, pits, changes.data())) ++results.alarm_changes;
    std::array<double, detail::SpellBlock::capacity * levels.size() + 8> quantiles;
    detail::Blocks::find_quantiles({scores.forecasts.data(), block.count}, levels,
                                   quantiles.data());
    const auto keep = [](std::vector<double>& all, const auto& some, std::size_t count) {
      all.insert(all.end(), some.begin(), some.begin() + count);
    };
    keep(results.pits, pits, block.count);
    keep(results.log_scores, scores.log_scores, block.count);
    keep(results.means, scores.means, block.count);
    keep(results.quantiles, quantiles, block.count * levels.size());
  }
  results.report = diagnostics.snapshot().cumulative();
  return results;
}

}  // namespace

TEST_CASE("the switch for Highway's kernels also chooses the instructions of other code") {
  using enum detail::InstructionSet;
  const detail::InstructionSet best = detail::chosen_instructions();
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    const test::UsingInstructions chosen(target);
    const bool widest = target == HWY_AVX3 || target == HWY_AVX3_DL;
    CHECK(detail::chosen_instructions() == (widest               ? avx512
                                            : target == HWY_AVX2 ? avx2
                                                                 : baseline));
  }
  CHECK(detail::chosen_instructions() == best);
}

TEST_CASE("every instruction set gives nearly the same forecasts, however the spells are cut") {
  // The network's roots have three digits, and differ from one instruction set to another.
  const auto [name, tolerance] = GENERATE(table<std::string, double>(
      {{"adaptive", 0.01}, {"adaptive-linear", 0.01}, {"log1/gengamma", 1e-8}}));
  const double resolution = GENERATE(0.0, 0.1);
  CAPTURE(name, resolution);
  const Sample sample = test::simulate(example_model("log1/gengamma"), 400, 1, resolution);
  const Model model(example_model(name));
  const BlockResults best = run_in_blocks(model, sample.seconds, resolution, 32);
  test::with_each_instruction_set([&, margin = tolerance] {
    const BlockResults own = run_in_blocks(model, sample.seconds, resolution, 32);
    for (std::size_t i = 0; i < best.pits.size(); ++i) {
      REQUIRE(own.pits[i] == within(best.pits[i], margin));
      REQUIRE(own.log_scores[i] == within(best.log_scores[i], margin));
      REQUIRE(own.means[i] == relative(best.means[i], margin));
    }
    for (std::size_t i = 0; i < best.quantiles.size(); ++i)
      REQUIRE(own.quantiles[i] == relative(best.quantiles[i], margin));
    CHECK(own.alarm_changes == best.alarm_changes);
    CHECK(own.report.mean_log_score == within(best.report.mean_log_score, margin));
    CHECK(own.report.level.values[0] == within(best.report.level.values[0], margin + 1e-4));

    for (const std::size_t block_size : {1, 5, 13}) {
      const BlockResults cut = run_in_blocks(model, sample.seconds, resolution, block_size);
      CAPTURE(block_size);
      CHECK(cut.pits == own.pits);
      CHECK(cut.log_scores == own.log_scores);
      CHECK(cut.means == own.means);
      CHECK(cut.quantiles == own.quantiles);
    }
  });
}

TEST_CASE("every instruction set finds the same fit") {
  const Sample sample = test::simulate(example_model("acd/weibull"), 1000, 1);
  const double best = fit(sample, "acd/weibull").loglik;
  test::with_each_instruction_set(
      [&] { CHECK(fit(sample, "acd/weibull").loglik == within(best, 1e-4)); });
}
