#pragma once

#include <exception>

#include <engine/threads/shard_threads.hpp>

#include "core/shard/shard.hpp"

namespace durcast::detail {

/// Takes each batch that the dispatcher has filled through the shards, and gives its records out in
/// order. With threads, some batches are at work while the next one fills.
class Pipeline {
 public:
  /// What a batch may hold.
  struct Room {
    std::size_t slots = 0;
    /// The most slots that one event takes, and the most events that are added at once.
    std::size_t event_slots = 1;
    std::size_t run = 1;
    /// The numbers of symbols and series, rounded up to powers of two.
    std::size_t symbols = 0;
    std::size_t series = 0;

    [[nodiscard]] std::size_t scenes() const { return 64 + slots / 64; }
    friend bool operator==(const Room&, const Room&) = default;
  };

  /// `rules` and `counts` must outlive the pipeline.
  Pipeline(Callbacks callbacks, RecordOutlet outlet, const SymbolRules& rules, EventCounts& counts);
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;

  /// From now on the pipeline uses these threads, with `threads->shards()` shards.
  void use_threads(std::shared_ptr<ShardThreads> threads);
  /// Adds a symbol that has just been set up. Its address must not change until it is removed.
  void add(SymbolEngine& symbol);
  /// Call `remove`, `reschedule` and `next_due` only after `catch_up` or `flush`.
  void remove(SymbolEngine& symbol);
  void reschedule(SymbolEngine& symbol) { shards_[symbol.dispatch.shard].reschedule(symbol); }
  [[nodiscard]] Time next_due() const;

  [[nodiscard]] Batch& filling() const { return filling_->batch; }
  [[nodiscard]] const Room& room() const { return room_; }
  /// How many timer steps fit one batch, if every symbol makes waiting and horizon records at each.
  [[nodiscard]] std::size_t timer_steps() const {
    return std::max<std::size_t>(2, 2 * room_.slots / std::max<std::size_t>(timer_records(), 1));
  }
  /// Adds a record that no shard makes to the batch that is filling.
  template <class Record>
  void report(const Place& place, const Record& record) {
    filling_->records.shards.front().others.add(place, record);
  }

  /// Starts the batch that is filling, and delivers those that are done.
  void send() { pass_on(true); }
  /// Brings the symbols up to date, and waits until no thread is working on them. Calls no
  /// callback.
  void catch_up();
  /// As `catch_up`, and also delivers every record, unless it is called from within a callback.
  void flush();
  /// Whether `catch_up` has left so many undelivered batches that the pipeline must be flushed.
  [[nodiscard]] bool is_crowded() const { return started_.size() >= most_jobs; }
  /// Waits until the shards have finished every batch that was started.
  void wait_for_shards() const;
  [[nodiscard]] bool delivering() const { return delivering_; }

  /// Passed to Shard::run. While it is set, all work stays on the thread that pushes.
  std::function<void(Symbol)> before_timers;
  bool muted = false;

 private:
  static constexpr std::size_t most_jobs = 8;

  /// A batch, and what is made of it.
  struct Job final : ShardedWork {
    explicit Job(Pipeline& owner) : pipeline(&owner) {}
    void forecast(std::size_t shard) noexcept override;
    void encode(std::size_t shard) noexcept override;
    void merge() noexcept override;

    struct PerShard {
      /// Symbols that were added while the shard was busy. They join it at the start of this batch.
      std::vector<SymbolEngine*> newcomers;
      /// Set if the shard's work threw, as when memory runs out.
      std::exception_ptr failure;
    };

    Pipeline* pipeline;
    Room room;
    Batch batch;
    MergedRecords records;
    std::vector<PerShard> shards;
    /// The job went to the shard threads, instead of being done on the calling thread.
    bool shared = false;
  };

  /// The most waiting and horizon records that can fall due in one timer step.
  [[nodiscard]] std::size_t timer_records() const;
  [[nodiscard]] bool has_unsent() const;
  void start(bool more_to_come);
  void pass_on(bool more_to_come);
  void deliver(const Job& job);
  void recycle_oldest();
  void begin_batch();
  void make_room(Job& job) const;
  void update_room();
  void deal_by_load();

  Callbacks callbacks_;
  RecordOutlet outlet_;
  const SymbolRules* rules_;
  EventCounts* counts_;

  std::vector<SymbolEngine*> symbols_;
  std::vector<Shard> shards_;
  /// The number of shards that have had a symbol, and at least 1.
  std::size_t shards_in_use_ = 1;
  /// Null if the work is done on the thread that pushes.
  std::shared_ptr<ShardThreads> threads_;

  Room room_;
  std::size_t series_ = 0;
  std::size_t longest_line_ = 0;
  std::uint64_t batches_ = 0;
  std::unique_ptr<Job> filling_;
  /// The oldest first.
  std::vector<std::unique_ptr<Job>> started_;
  std::vector<std::unique_ptr<Job>> spare_;
  bool delivering_ = false;
  Forecast forecast_;
};

}  // namespace durcast::detail
