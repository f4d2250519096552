#include "adaptive/first_waits.hpp"

#include <utility>

namespace durcast::detail {

void FirstWaits::add(float log_wait) {
  slide_window(log_wait);
  const float previous = count_ > 0 ? logs_[count_ - 1] : log_wait;
  logs_[count_++] = log_wait;

  // Each average is a plain mean until it has as many values as its memory holds.
  const float first_rate = 1 / static_cast<float>(count_);
  const auto fade = [first_rate](float& average, float rate, float value) {
    const float share = std::max(rate, first_rate);
    average = (1 - share) * average + share * value;
  };
  constexpr std::array rates = {0.3F, 0.08F, 0.02F};
  const float wait = std::exp(log_wait);
  total_wait_ += wait;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    fade(means_[i], rates[i], wait);
    fade(mean_logs_[i], rates[i], log_wait);
  }
  const float deviation = log_wait - mean_logs_[2];
  fade(variance_, rates[2], deviation * deviation);
  fade(covariance_, rates[2], deviation * (previous - mean_logs_[2]));
  const float ratio = std::min(wait / means_[2], 4.0F) - 1;
  fade(ratio_variance_, rates[2], ratio * ratio);
  fade(ratio_covariance_, rates[2], ratio * std::exchange(last_ratio_, ratio));
}

// Neither loop has a branch, so both run across vector lanes.
void FirstWaits::slide_window(float log_wait) {
  const float leaving = count_ >= window ? logs_[count_ - window] : empty_place;
  std::array<float, window + 1> kept;
  kept[0] = -empty_place;
  for (std::size_t i = 0; i < window; ++i) {
    const float here = sorted_[i];
    const float next = sorted_[i + 1];
    kept[i + 1] = here < leaving ? here : next;
  }
  for (std::size_t i = 0; i < window; ++i) {
    const float below = kept[i];
    const float above = kept[i + 1];
    sorted_[i] = std::min(std::max(below, log_wait), above);
  }
}

// A few very short waits may be a fast stream, or one burst of a slow stream. The forecast must
// allow for both, so its mean can be a thousand times too long until a pause or more waits decide.
bool FirstWaits::are_too_few() const {
  constexpr std::size_t least_spells = 3;
  constexpr std::size_t longest_burst_spells = 15;
  constexpr float longest_burst_seconds = 0.25F;
  if (count_ < least_spells) return true;
  return count_ < longest_burst_spells && total_wait_ < longest_burst_seconds;
}

float FirstWaits::quantile(float level) const {
  if (count_ == 0) return 0;
  // An order statistic, since a value between two could lie where no wait ever does.
  const auto held = static_cast<float>(static_cast<int>(std::min(count_, window)));
  return sorted_[static_cast<int>(level * (held - 0.001F))];
}

StarterInputs FirstWaits::inputs(float log_tick) const {
  StarterInputs in;
  in.log_tick = log_tick;
  for (std::size_t lag = 0; lag < in.latest.size(); ++lag)
    in.latest[lag] = lag < count_ ? logs_[count_ - 1 - lag] : mean_logs_[2];
  const float log_mean = in.log_mean = std::log(means_[2]);
  const float log_recent_mean = std::log(means_[1]);
  const float log_latest_mean = std::log(means_[0]);
  in.recent_level = mean_logs_[0];

  // Most components each stand for an equal slice of the window. The rest follow the latest waits.
  constexpr std::size_t slices = Mixture::size - 4;
  const float shortest = quantile(0);
  float edge = shortest;
  for (std::size_t k = 0; k < slices; ++k) {
    const float next_edge = quantile(static_cast<float>(k + 1) / slices);
    in.anchors[k] = quantile((static_cast<float>(k) + 0.5F) / slices);
    in.widths[k] = next_edge - std::exchange(edge, next_edge);
  }
  const float longest = edge;
  const float spread = std::sqrt(variance_);
  std::ranges::copy(std::array{in.latest[0], log_latest_mean, log_recent_mean, log_mean},
                    &in.anchors[slices]);
  std::fill(&in.widths[slices], in.widths.end(), spread);

  // Only one input depends on the unit of time. The others are ratios, or logs relative to the
  // mean.
  const auto relative = [log_mean](float log_wait) { return 0.25F * (log_wait - log_mean); };
  const float per_count = 1 / static_cast<float>(static_cast<int>(count_) + 1);
  in.of_stream = {count_ == 0 ? 1.0F : 0.0F,
                  4 * per_count,
                  4 * std::sqrt(per_count) - 1,
                  0.2F * log_mean,
                  relative(in.latest[0]),
                  relative(in.latest[1]),
                  relative(in.latest[2]),
                  relative(mean_logs_[0]),
                  relative(mean_logs_[1]),
                  relative(mean_logs_[2]),
                  2 * relative(log_latest_mean),
                  4 * relative(log_recent_mean),
                  relative(shortest),
                  relative(in.anchors[2]),
                  relative(in.anchors[5]),
                  2 * relative(in.anchors[8]),
                  3 * relative(in.anchors[10]),
                  2 * relative(longest),
                  0.5F * spread - 1,
                  0.3F / (spread + 0.1F),
                  3 * covariance_ / (variance_ + 1e-4F),
                  ratio_variance_ - 1,
                  3 * ratio_covariance_ / (ratio_variance_ + 1e-4F),
                  last_ratio_,
                  0.3F * std::max(log_tick - log_mean, -StarterInputs::finest_tick) + 1,
                  0.3F * std::max(log_tick - shortest, -StarterInputs::finest_tick) + 1};
  return in;
}

}  // namespace durcast::detail
