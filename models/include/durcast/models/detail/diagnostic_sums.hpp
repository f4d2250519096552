#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

// The sums behind the diagnostics. None accumulates rounding drift: sums over PITs are integers,
// and nothing is ever subtracted from a sum of doubles.
namespace durcast::detail {

class StateArchive;

inline constexpr std::size_t pit_bins = 20;
inline constexpr std::size_t max_lag = 50;
/// PITs are quantised to this many levels, on which every bin and interval edge falls exactly.
inline constexpr int pit_levels = 8000;
/// The edges of the intervals in Allen et al. (2009) §2, which cut (0, 1) into nine zones.
inline constexpr std::array<int, 10> zone_edges_percent = {0, 1, 5, 10, 20, 80, 90, 95, 99, 100};
inline constexpr std::size_t zone_count = zone_edges_percent.size() - 1;

struct LagSums {
  std::int64_t total = 0;
  std::array<std::int64_t, max_lag + 1> products{};
};

/// Counts over a run of PITs z. The two series are z and (z − ½)².
struct PitCounts {
  std::array<std::int64_t, pit_bins> bins{};
  std::array<std::array<std::int64_t, zone_count>, zone_count> transitions{};
  std::array<LagSums, 2> series;
};

/// Sums over the spells. All but `score` cover only spells whose forecast had a mean.
struct Moments {
  enum Index : std::uint8_t { score, count, actual, mean, actual2, mean2, cross, absolute, size };
  std::array<double, size> sums{};

  void add(double log_score, double duration, double forecast) {
    sums[score] += log_score;
    if (forecast < 0) return;
    sums[count] += 1;
    sums[actual] += duration;
    sums[mean] += forecast;
    sums[actual2] += duration * duration;
    sums[mean2] += forecast * forecast;
    sums[cross] += duration * forecast;
    sums[absolute] += __builtin_fabs(duration - forecast);
  }
  void add(const Moments& other) {
    for (std::size_t i = 0; i < size; ++i) sums[i] += other.sums[i];
  }
};

/// All that a report needs to know of a run of spells.
struct DiagnosticSums {
  using Edge = std::array<std::array<std::int16_t, max_lag>, 2>;

  std::int64_t n = 0;
  PitCounts counts;
  /// The first `max_lag` values of each series, and the last `max_lag` values, newest first.
  Edge head{};
  Edge tail{};
  int last_zone = 0;
  Moments moments;
};

/// The pooled sums of one or more runs of spells. No lagged pair spans two runs.
struct ReportSums {
  using ByLag = std::array<double, max_lag + 1>;

  void add(const DiagnosticSums& run);

  std::int64_t n = 0;
  std::array<std::int64_t, pit_bins> bins{};
  std::array<std::array<std::int64_t, zone_count>, zone_count> transitions{};
  /// How many runs ended in each zone.
  std::array<std::int64_t, zone_count> last_zones{};
  /// By lag: the number of pairs of spells. Then, for z and for (z − ½)², the sum over those pairs
  /// of the two values' product, and of the two values themselves.
  ByLag pairs{};
  std::array<ByLag, 2> products{};
  std::array<ByLag, 2> members{};
  Moments moments;
};

/// Cumulative counts of the PITs that have entered a PitWindow, and of those that have left it.
struct PitTotals {
  PitCounts entered;
  PitCounts left;
  DiagnosticSums::Edge first{};
};

/// The storage of PitWindow and MomentWindow. It is one allocation, and each part is first written
/// when spells reach it, so a series with few spells keeps few pages resident.
class WindowRoom {
 public:
  /// A log score, a duration and its forecast mean.
  using Spell = std::array<float, 3>;

  explicit WindowRoom(std::size_t window);
  WindowRoom(const WindowRoom& other);
  WindowRoom(WindowRoom&&) noexcept = default;
  WindowRoom& operator=(const WindowRoom& other) { return *this = WindowRoom(other); }
  WindowRoom& operator=(WindowRoom&&) noexcept = default;
  ~WindowRoom() = default;

  [[nodiscard]] std::size_t window() const { return window_; }
  [[nodiscard]] std::size_t block_size() const { return block_size_; }
  [[nodiscard]] std::span<std::int16_t> levels() const;
  [[nodiscard]] std::span<Spell> spells() const;
  [[nodiscard]] std::span<Moments> blocks() const;
  [[nodiscard]] PitTotals& totals() const;

 private:
  [[nodiscard]] std::size_t spells_offset() const;
  [[nodiscard]] std::size_t blocks_offset() const;
  [[nodiscard]] std::size_t totals_offset() const;
  [[nodiscard]] std::size_t size() const;

  std::size_t window_;
  std::size_t block_size_;
  std::size_t block_count_;
  std::unique_ptr<std::byte[]> bytes_;
};

/// Counts PITs as they enter a window and as they leave it, a batch at a time.
class PitWindow {
 public:
  static constexpr std::size_t batch = 64;

  void add(const WindowRoom& room, std::span<const double> pits);
  /// Prefetches the memory that adding `count` more PITs will touch.
  void prefetch(const WindowRoom& room, std::size_t count) const;
  void fill(const WindowRoom& room, DiagnosticSums& rolling, DiagnosticSums& cumulative);
  void transfer(const WindowRoom& room, StateArchive& archive);

 private:
  struct Stretch;

  [[nodiscard]] Stretch stretch(const WindowRoom& room, std::int64_t from) const;
  void absorb(const WindowRoom& room);

  std::size_t next_ = 0;
  std::int64_t pending_ = 0;
  /// The number of PITs counted into the room's totals, which are uninitialised while this is 0.
  std::int64_t absorbed_ = 0;
};

/// Rolling sums of Moments, kept in blocks of about √window spells. Nothing is subtracted, so an
/// outlier leaves no rounding error behind once it has left the window.
class MomentWindow {
 public:
  /// A negative value in `forecasts` marks a forecast without a mean.
  void add(const WindowRoom& room, std::span<const double> log_scores, const double* durations,
           const double* forecasts);
  void prefetch(const WindowRoom& room, std::size_t count) const;
  void fill(const WindowRoom& room, DiagnosticSums& rolling, DiagnosticSums& cumulative) const;
  void transfer(const WindowRoom& room, StateArchive& archive);

 private:
  void close_block(std::span<Moments> blocks);

  Moments open_;
  std::size_t next_ = 0;
  std::size_t in_open_ = 0;
  std::size_t closed_ = 0;
  Moments all_closed_;
};

}  // namespace durcast::detail
