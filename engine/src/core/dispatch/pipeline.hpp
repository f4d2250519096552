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
    /// The most that one event takes, and the most events that are added at once.
    std::size_t event_slots = 1;
    std::size_t run = 1;
    /// These two are rounded up.
    std::size_t symbols = 0;
    std::size_t series = 0;

    [[nodiscard]] std::size_t scenes() const { return 64 + slots / 64; }
    friend bool operator==(const Room&, const Room&) = default;
  };

  /// The rules and the counts must outlive it.
  Pipeline(Callbacks callbacks, RecordOutlet outlet, const SymbolRules& rules, EventCounts& counts);
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;

  /// From now on it has a shard for each of these threads.
  void use_threads(std::shared_ptr<ShardThreads> threads);
  /// For a symbol that has just been set up. It must stay where it is until it is removed.
  void add(SymbolEngine& symbol);
  /// These two, and `next_due`, are for when it has caught up.
  void remove(SymbolEngine& symbol);
  void reschedule(SymbolEngine& symbol) { shards_[symbol.dispatch.shard].reschedule(symbol); }
  [[nodiscard]] Time next_due() const;

  [[nodiscard]] Batch& filling() const { return filling_->batch; }
  [[nodiscard]] const Room& room() const { return room_; }
  /// The waiting and horizon records of so many steps of every symbol's timers fit one batch.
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
  /// Afterwards the symbols are up to date, and no thread is at work on them. It calls no callback.
  void catch_up();
  /// The same, and every record is delivered too, unless a callback is calling.
  void flush();
  /// So many batches have been caught up with, and not delivered, that it must be flushed.
  [[nodiscard]] bool is_crowded() const { return started_.size() >= most_jobs; }
  /// Until they have finished the batches that were started.
  void wait_for_shards() const;
  [[nodiscard]] bool delivering() const { return delivering_; }

  /// While it is set, the work stays on this thread, which calls it as Shard::run does.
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
      /// Symbols that came while the shard was at work, and join it as it begins this batch.
      std::vector<SymbolEngine*> newcomers;
      /// A thread has run out of memory.
      std::exception_ptr failure;
    };

    Pipeline* pipeline;
    Room room;
    Batch batch;
    MergedRecords records;
    std::vector<PerShard> shards;
    /// It went to the threads, and was not done at once.
    bool shared = false;
  };

  /// No more waiting and horizon records than this fall due in one step of their timers.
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
  /// Those that have had a symbol, or else the first.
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
