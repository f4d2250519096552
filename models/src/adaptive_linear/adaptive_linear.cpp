// A mixture of logistics in log time that learns from each spell, after it has scored it.

#include "adaptive_linear/adaptive_linear.hpp"

#include "adaptive_linear/duration_memory.hpp"
#include "online_family.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

constexpr std::size_t components = Mixture::size;
/// For this many spells, a cold model only spreads its components around the durations so far.
constexpr float placing_spells = 100;

constexpr float revival_interval = 256;

/// All that the model has learnt, as floats. Model files hold it in this order.
struct LearntState {
  MixtureWeights weights;
  SlowMoments season;
  /// The moments of the deseasonalised log durations, and then the log of those durations' mean.
  SlowMoments logs{.mean = -0.7F, .variance = 1.5F};
  float log_mean = 0;
  std::array<SlowMoments, 2> log_marks;
  DurationMemory memory;
  /// Each component's average responsibility.
  PerComponent usage{};
  /// The number of spells seen. It stops rising at 2^24, as a float does.
  float spells = 0;
  float since_revival = 0;
};
static_assert(sizeof(LearntState) == adaptive_linear_size * sizeof(float), "it is stored so");

float raw_scale_for(float scale) {
  const float share = std::min(scale / max_scale, 0.8F);
  return std::log(share / (1 - share));
}

/// Places the components at evenly spaced quantiles of a normal with the log durations' moments.
void place(LearntState& learnt) {
  const float spread = std::max(learnt.logs.spread(), 1.0F);
  for (std::size_t k = 0; k < components; ++k) {
    const auto offset =
        static_cast<float>(normal_quantile((static_cast<double>(k) + 0.5) / components));
    learnt.weights.centres.values[k] = learnt.season.mean + learnt.logs.mean + spread * offset;
    learnt.weights.raw_scales.values[k] = raw_scale_for(0.2F * spread);
  }
}

/// The initial weights imitate a typical Log-ACD model.
LearntState cold_start() {
  LearntState learnt;
  auto& shift = learnt.weights.shared_shift.values;
  shift[DurationMemory::season_feature] = 0.5F;
  shift[DurationMemory::first_average + 1] = 0.1F;
  shift[DurationMemory::first_average + 2] = 0.12F;
  // The longest components make up most of the mean, so they start out tracking the recent means.
  for (std::size_t k = components / 2; k < components; ++k) {
    const float pull = 0.04F * (static_cast<float>(k) - 7.5F);
    learnt.weights.own_shifts[DurationMemory::first_mean].values[k] = pull / 2;
    learnt.weights.own_shifts[DurationMemory::first_mean + 1].values[k] = pull;
  }
  learnt.usage.fill(1.0F / components);
  place(learnt);
  return learnt;
}

LearntState restored(std::span<const double> state) {
  if (state.empty()) return cold_start();
  const auto learnt = unflattened<LearntState>(state, 1e12);
  const auto rows =
      std::bit_cast<std::array<Row, sizeof(MixtureWeights) / sizeof(Row)>>(learnt.weights);
  const auto possible = [](const Row& row) {
    return std::ranges::min(row.squared_gradients) >= 0 && std::ranges::min(row.values) >= -80 &&
           std::ranges::max(row.values) <= 80;
  };
  const float least_count = std::min({learnt.spells, learnt.season.count, learnt.logs.count,
                                      learnt.log_marks[0].count, learnt.log_marks[1].count});
  if (!std::ranges::all_of(rows, possible) || least_count < 0) {
    throw std::invalid_argument("its learnt state is damaged");
  }
  return learnt;
}

class AdaptiveLinear final : public Filter {
 public:
  AdaptiveLinear(const LearntState& learnt, double log_scale, bool learning)
      : learnt_(learnt), log_scale_(log_scale), learning_(learning) {}

  void stop_learning() override { learning_ = false; }
  [[nodiscard]] std::unique_ptr<Filter> clone() const override {
    return std::make_unique<AdaptiveLinear>(*this);
  }
  void restart(const Context& /*context*/) override { learnt_.memory = {}; }
  void prefetch() const override { detail::prefetch(this); }
  void transfer(StateArchive& archive) override { transfer_flat(archive, learnt_); }
  [[nodiscard]] std::uint64_t clamps() const override { return 0; }
  [[nodiscard]] bool warming_up() const override { return learnt_.spells < starting_spells; }
  [[nodiscard]] Values learnt() const override { return flattened(learnt_); }

  [[nodiscard]] Distribution forecast(const Context& context) const override {
    const Mixture mixture = mix(learnt_.weights, inputs(context).features);
    return {mixture_shape(), {log_scale_}, {mixture, {}}, exp(log_scale_) * mixture_mean(mixture)};
  }

  Scored<double> step(const Wait& wait, const Context& context) override {
    const Inputs in = inputs(context);
    const Mixture mixture = mix(learnt_.weights, in.features);
    const MixtureScore score = score_mixture(mixture, wait, log_scale_);

    const float log_x = bounded(wait.log_seconds - log_scale_ - context.log_season);
    const float ratio = std::exp(std::clamp(log_x - learnt_.log_mean, -30.0F, 3.4F));
    const bool placing = learning_ && learnt_.logs.count < placing_spells;
    if (!placing) {
      const auto pit = static_cast<float>(score.scored.cdf_low + score.scored.cdf_span / 2);
      learnt_.memory.remember(learnt_.logs.standardised(log_x), ratio, pit, in.mark_scores);
    }
    if (!learning_) return score.scored;

    standardise(in, log_x, ratio);
    if (placing) {
      place(learnt_);
    } else {
      // The decay is a prior, whose weight falls as the evidence grows.
      learn(learnt_.weights, in.features, mixture, score, learnt_.logs.spread(),
            1e-5F + 0.15F / (learnt_.spells + 100));
      revive(mixture, score, in.season + log_x);
    }
    learnt_.spells += 1;
    return score.scored;
  }

 private:
  struct Inputs {
    float season = 0;
    std::array<std::optional<float>, 2> log_marks;
    DurationMemory::MarkScores mark_scores{};
    Features features{};
  };

  static float bounded(double log_value) {
    return static_cast<float>(std::clamp(log_value, -45.0, 45.0));
  }

  [[nodiscard]] Inputs inputs(const Context& context) const {
    Inputs in{bounded(context.log_season)};
    const std::array marks = {context.marks.size, context.marks.events};
    for (std::size_t i = 0; i < marks.size(); ++i) {
      if (!(marks[i] > 0 && marks[i] < 1e38F)) continue;
      const float log_mark = in.log_marks[i].emplace(std::log(marks[i]));
      if (learnt_.log_marks[i].count > 2)
        in.mark_scores[i] = learnt_.log_marks[i].standardised(log_mark);
    }
    const bool first = learning_ && learnt_.season.count == 0;
    in.features =
        learnt_.memory.features(first ? 0 : in.season - learnt_.season.mean, in.mark_scores);
    return in;
  }

  void standardise(const Inputs& in, float log_x, float ratio) {
    learnt_.season.add(in.season);
    learnt_.logs.add(log_x);
    const float count = learnt_.logs.count;
    learnt_.log_mean = count == 1 ? log_x : learnt_.log_mean + std::log(1 + (ratio - 1) / count);
    for (std::size_t i = 0; i < in.log_marks.size(); ++i) {
      if (const auto log_mark = in.log_marks[i]) learnt_.log_marks[i].add(*log_mark);
    }
  }

  // A component that a change of regime has left behind gets no gradient, and would stay lost. It
  // comes back at the latest duration, with the dynamics of the component that explains it best.
  void revive(const Mixture& mixture, const MixtureScore& score, float log_duration) {
    PerComponent& usage = learnt_.usage;
    for (std::size_t k = 0; k < components; ++k)
      usage[k] += (score.responsibility[k] - usage[k]) / revival_interval;
    if (++learnt_.since_revival < revival_interval) return;
    learnt_.since_revival = 0;
    const auto idle = static_cast<std::size_t>(std::ranges::min_element(usage) - usage.begin());
    const auto best = static_cast<std::size_t>(std::ranges::max_element(score.responsibility) -
                                               score.responsibility.begin());
    // A component with a higher average responsibility than this is still in use.
    constexpr float most_idle_usage = 2e-4F;
    if (usage[idle] > most_idle_usage || idle == best) return;

    constexpr float first_weight = 0.005F;
    MixtureWeights& w = learnt_.weights;
    for (auto* rows : {&w.own_tilts, &w.own_shifts}) {
      for (Row& row : *rows) {
        row.values[idle] = row.values[best];
        row.squared_gradients[idle] = row.squared_gradients[best];
      }
    }
    const auto reset = [idle](Row& row, float value) {
      row.values[idle] = value;
      row.squared_gradients[idle] = 0;
    };
    reset(w.levels,
          std::clamp(w.levels.values[best] + std::log(first_weight / mixture.weights[best]), -12.0F,
                     12.0F));
    reset(w.centres, std::clamp(log_duration - (mixture.locations[best] - w.centres.values[best]),
                                -50.0F, 50.0F));
    reset(w.raw_scales, raw_scale_for(0.3F));
    usage[idle] = first_weight;
  }

  LearntState learnt_;
  double log_scale_;
  bool learning_;
};

/// Takes the moments from the whole sample, and puts the components at its quantiles.
LearntState informed_start(const Training& training) {
  LearntState learnt = cold_start();
  Values logs;
  double season = 0;
  double centre = 0;
  double mean_square = 0;
  const auto count = static_cast<double>(training.spells.size());
  for (const Observation& spell : training.spells) {
    const double log_x =
        logs.emplace_back(spell.wait.log_seconds - log(training.scale)) - spell.context.log_season;
    season += spell.context.log_season / count;
    centre += log_x / count;
    mean_square += square(log_x) / count;
  }
  learnt.season = {SlowMoments::memory, static_cast<float>(season)};
  learnt.logs = {SlowMoments::memory, static_cast<float>(centre),
                 static_cast<float>(mean_square - square(centre))};
  std::ranges::sort(logs);
  for (std::size_t k = 0; k < components; ++k) {
    // The nudge separates components that would start on one tied value.
    const double nudge = 1e-3 * (static_cast<double>(k) - 7.5);
    const double quantile = logs[(2 * k + 1) * logs.size() / (2 * components)];
    learnt.weights.centres.values[k] =
        static_cast<float>(std::clamp(quantile + nudge, -50.0, 50.0));
    learnt.weights.raw_scales.values[k] = raw_scale_for(0.2F * learnt.logs.spread());
  }
  return learnt;
}

class AdaptiveLinearFamily final : public OnlineFamily {
 public:
  using OnlineFamily::OnlineFamily;

  [[nodiscard]] Optimum estimate(const Training& training, const std::vector<Values>& /*nested*/,
                                 const FitOptions& /*options*/) const override {
    AdaptiveLinear model(informed_start(training), log(training.scale), true);
    return learn_from(training, model);
  }
  [[nodiscard]] std::unique_ptr<Filter> filter(std::span<const double> /*none*/,
                                               const Setup& setup) const override {
    return adaptive_linear_filter(setup, true);
  }
  [[nodiscard]] std::unique_ptr<Generator> generator(std::span<const double> /*none*/,
                                                     const Setup& setup) const override {
    return drawing_from(adaptive_linear_filter(setup, false));
  }
};

}  // namespace

std::unique_ptr<Filter> adaptive_linear_filter(const Setup& setup, bool learning) {
  return std::make_unique<AdaptiveLinear>(restored(setup.learnt), setup.log_scale, learning);
}

std::unique_ptr<Family> adaptive_linear_family(const ModelName& name) {
  return std::make_unique<AdaptiveLinearFamily>(name);
}

}  // namespace durcast::detail
