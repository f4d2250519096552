#pragma once

#include <feeds/nats_store.hpp>

#include "service/state/durable_engine.hpp"
#include "service/state/handover_records.hpp"

namespace durcast::detail {

/// Moves groups of symbols between JetStream workers when their number changes. Beside the stream,
/// each group has a claim that says which worker holds it, and its state as of its last release.
class ShareHandover {
 public:
  /// Null unless the run has state, and reads only JetStream. The arguments must outlive it.
  static std::unique_ptr<ShareHandover> if_needed(const ServiceOptions& options,
                                                  const ModelSet& models, const StopRequest& stop);
  ShareHandover(const ServiceOptions& options, std::string fleet, const StopRequest& stop)
      : options_(options), fleet_(std::move(fleet)), stop_(stop) {}

  /// Before the inputs start: releases the groups that are no longer this worker's, and claims
  /// those that are. It waits for their last holders to release them.
  void claim_share(DurableEngine& engine);
  /// After the last checkpoint.
  void release_share(const DurableEngine& engine);

 private:
  using Claim = GroupClaim;
  /// One worker's holdings, by group.
  struct Groups {
    explicit Groups(DurableEngine::Holdings holdings);

    Market market;
    std::vector<EngineSnapshot> states;
    Positions positions;
    std::vector<GroupLease> leases;
    bool changed = false;
  };

  void exchange(DurableEngine& engine);
  void claim_group(std::size_t group, Groups& groups, bool starts_alone);
  void inherit(std::size_t group, Groups& groups);
  void release_group(std::size_t group, const Groups& groups);
  [[nodiscard]] std::optional<Claim> claim_of(std::size_t group);
  [[nodiscard]] std::string key_of(std::string_view kind, std::size_t group) const;
  void log_once(std::string_view message);

  const ServiceOptions& options_;
  /// Tells this service's workers from those of another that reads the same stream.
  std::string fleet_;
  const StopRequest& stop_;
  std::unique_ptr<NatsStore> store_;
  bool has_read_store_ = false;
  bool has_claimed_ = false;
  std::string last_message_;
};

}  // namespace durcast::detail
