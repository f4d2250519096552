#include <algorithm>
#include <bit>
#include <map>
#include <mutex>
#include <stdexcept>
#include <utility>

#include <fmt/format.h>
#include <nats/nats.h>

#include <feeds/text.hpp>

#include "live/nats.hpp"
#include "live/nats_handshake.hpp"

namespace durcast::detail {
namespace {

/// No call into the library waits longer, so that a shutdown is not held up.
constexpr std::chrono::milliseconds longest_call{2000};

/// The NATS library's message for this thread's latest failure, without its source location.
std::string reason_of(natsStatus status) {
  natsStatus latest = NATS_OK;
  const char* const account = nats_GetLastError(&latest);
  if (account == nullptr || latest != status) return natsStatus_GetText(status);
  const std::string_view text = account;
  const auto place_end = text.starts_with('(') ? text.find("): ") : std::string_view::npos;
  return std::string(place_end == std::string_view::npos ? text : text.substr(place_end + 3));
}

bool is_refusal(natsStatus status) {
  return status == NATS_CONNECTION_AUTH_FAILED || status == NATS_NOT_PERMITTED ||
         status == NATS_SSL_ERROR || status == NATS_SECURE_CONNECTION_WANTED ||
         status == NATS_SECURE_CONNECTION_REQUIRED;
}

void check(natsStatus status, std::string_view action) {
  if (status == NATS_OK) return;
  if (is_refusal(status)) throw NatsRefusal(fmt::format("{}: {}", action, reason_of(status)));
  // NATS_ERR itself says only "Error", and stands for a reason that the server gave.
  throw std::runtime_error(fmt::format(
      "{}: {}", action, status == NATS_ERR ? reason_of(status) : natsStatus_GetText(status)));
}

void secure(natsOptions* options, const NatsAddress& address) {
  if (address.requires_tls) check(natsOptions_SetSecure(options, true), "cannot use TLS");
  if (!address.user.empty())
    natsOptions_SetUserInfo(options, address.user.c_str(), address.password.c_str());
  if (!address.token.empty()) natsOptions_SetToken(options, address.token.c_str());
  if (!address.creds_file.empty())
    check(natsOptions_SetUserCredentialsFromFiles(options, address.creds_file.c_str(), nullptr),
          "cannot use the credentials");
}

std::string retention_warning_of(const jsStreamConfig& config) {
  constexpr std::int64_t few_messages = 1000;
  const auto is_low = [](std::int64_t limit, std::int64_t least) {
    return limit > 0 && limit < least;
  };
  if (config.Retention != js_LimitsPolicy)
    return "its retention keeps a message only for consumers that are there";
  if (is_low(config.MaxAge, Duration{std::chrono::minutes{1}}.count()) ||
      is_low(config.MaxMsgs, few_messages) || is_low(config.MaxMsgsPerSubject, few_messages) ||
      is_low(config.MaxBytes, 100 * few_messages))
    return "its retention limits keep almost nothing";
  return {};
}

template <class T, void (*Destroy)(T*)>
using Owned = std::unique_ptr<T, decltype([](T* owned) { Destroy(owned); })>;

/// A subscription's handler.
struct Delivery {
  std::mutex mutex;
  std::function<void(const NatsConnection::Message&)> handler;
  bool numbered = false;
};

/// The NATS library does not reliably signal a subscription's last callback. So it is given an
/// integer handle into this registry, and never a pointer that could dangle.
class Deliveries {
 public:
  /// Never destroyed, since the library's threads outlive `main`.
  static Deliveries& all() {
    static auto* const instance = new Deliveries;
    return *instance;
  }

  void* add(std::shared_ptr<Delivery> delivery) {
    const std::scoped_lock lock(mutex_);
    return by_closure_.emplace(std::bit_cast<void*>(++count_), std::move(delivery)).first->first;
  }
  /// Null if the subscription has been removed.
  std::shared_ptr<Delivery> find(void* closure) {
    const std::scoped_lock lock(mutex_);
    const auto found = by_closure_.find(closure);
    return found == by_closure_.end() ? nullptr : found->second;
  }
  /// The subscription's handler is not called after this returns.
  void remove(void* closure) {
    const std::shared_ptr<Delivery> delivery = find(closure);
    const std::scoped_lock lock(delivery->mutex, mutex_);
    delivery->handler = nullptr;
    by_closure_.erase(closure);
  }

 private:
  std::mutex mutex_;
  std::map<void*, std::shared_ptr<Delivery>> by_closure_;
  std::uintptr_t count_ = 0;
};

void deliver(natsConnection* /*connection*/, natsSubscription* /*from*/, natsMsg* message,
             void* closure) {
  const Owned<natsMsg, natsMsg_Destroy> owned(message);
  const std::shared_ptr<Delivery> found = Deliveries::all().find(closure);
  if (!found) return;
  Delivery& delivery = *found;
  const std::scoped_lock lock(delivery.mutex);
  jsMsgMetaData* meta = nullptr;
  if (delivery.numbered) natsMsg_GetMetaData(&meta, message);
  if (delivery.handler) {
    delivery.handler(
        {{natsMsg_GetData(message), static_cast<std::size_t>(natsMsg_GetDataLength(message))},
         meta != nullptr ? meta->Sequence.Stream : 0,
         Time{Duration{meta != nullptr ? meta->Timestamp : 0}}});
  }
  jsMsgMetaData_Destroy(meta);
}

}  // namespace

struct NatsConnection::State {
  State() = default;
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() {
    for (void* const closure : closures) Deliveries::all().remove(closure);
    natsConnection_Close(connection);
    for (natsSubscription* subscription : subscriptions) natsSubscription_Destroy(subscription);
    kvStore_Destroy(bucket);
    jsCtx_Destroy(jetstream);
    natsConnection_Destroy(connection);
  }

  /// The server keeps the link open when it denies a subject, and a request then only times out.
  void check_permitted() const {
    const char* reason = nullptr;
    if (natsConnection_GetLastError(connection, &reason) == NATS_NOT_PERMITTED)
      throw NatsRefusal(fmt::format("the server refuses: {}", reason));
  }
  void check_answer(natsStatus status, std::string_view action) const {
    if (status != NATS_OK) check_permitted();
    check(status, action);
  }

  void connect(natsOptions* options, const NatsAddress& address) {
    HandshakeGuard guard(address.trusted.get(), longest_call);
    const natsStatus status = natsConnection_Connect(&connection, options);
    if (guard.timed_out()) throw std::runtime_error("cannot connect: the TLS handshake stalled");
    check(status, "cannot connect");
  }

  kvStore* open_bucket() {
    if (bucket != nullptr) return bucket;
    const std::string name = stream.name + "_STATE";
    natsStatus status = js_KeyValue(&bucket, jetstream, name.c_str());
    if (status == NATS_NOT_FOUND) {
      kvConfig config;
      kvConfig_Init(&config);
      config.Bucket = name.c_str();
      status = js_CreateKeyValue(&bucket, jetstream, &config);
    }
    check_answer(status, "cannot open bucket " + name);
    return bucket;
  }

  [[nodiscard]] jsStreamInfo* find_or_make_stream(const std::string& subjects) const {
    jsStreamInfo* info = nullptr;
    jsErrCode code = JSStreamNotFoundErr;
    natsStatus status = js_GetStreamInfo(&info, jetstream, stream.name.c_str(), nullptr, &code);
    if (status == NATS_NOT_FOUND) {
      const char* list[] = {subjects.c_str()};
      jsStreamConfig config;
      jsStreamConfig_Init(&config);
      config.Name = stream.name.c_str();
      config.Subjects = list;
      config.SubjectsLen = 1;
      config.MaxAge = Duration{std::chrono::hours{24}}.count();
      status = js_AddStream(&info, jetstream, &config, nullptr, &code);
    }
    const std::string action = "cannot open JetStream stream " + stream.name;
    if (code == JSStreamSubjectOverlapErr) {
      throw NatsRefusal(fmt::format(
          "{} for {}: {}. Take those subjects from the other stream, or give another prefix, as in "
          "nats://HOST:PORT/PREFIX",
          action, subjects, reason_of(status)));
    }
    const bool unanswered = status == NATS_NO_RESPONDERS || status == NATS_TIMEOUT;
    check_answer(status, unanswered ? action + " (was the server started with -js?)" : action);
    return info;
  }

  void open_stream(const std::string& prefix) {
    jsOptions options;
    jsOptions_Init(&options);
    options.Wait = longest_call.count();
    check(natsConnection_JetStream(&jetstream, connection, &options), "cannot use JetStream");
    stream.name = upper_case(prefix);
    std::ranges::replace(stream.name, '.', '_');
    const Owned<jsStreamInfo, jsStreamInfo_Destroy> info(find_or_make_stream(prefix + ".>"));
    stream.created = Time{Duration{info->Created}};
    stream.first = std::max<std::uint64_t>(info->State.FirstSeq, 1);
    stream.last = info->State.LastSeq;
    stream.first_stored = Time{Duration{info->State.FirstTime}};
    if (const std::string cause = retention_warning_of(*info->Config); !cause.empty())
      stream.retention_warning = fmt::format(
          "warning: stream {} will not keep what a worker misses, since {}", stream.name, cause);
    check(natsConnection_SubscribeSync(&receipts, connection, inbox.c_str()), "cannot subscribe");
    subscriptions.push_back(receipts);
  }

  natsConnection* connection = nullptr;
  jsCtx* jetstream = nullptr;
  kvStore* bucket = nullptr;
  NatsStream stream;
  std::vector<natsSubscription*> subscriptions;
  std::vector<void*> closures;
  /// The reply subject on which JetStream acknowledges each stored message.
  std::string inbox;
  natsSubscription* receipts = nullptr;
  std::size_t receipts_due = 0;
};

NatsConnection::NatsConnection(const NatsAddress& address, bool jetstream)
    : state_(std::make_unique<State>()) {
  natsOptions* made = nullptr;
  check(natsOptions_Create(&made), "cannot connect");
  const Owned<natsOptions, natsOptions_Destroy> options(made);
  check(natsOptions_SetURL(made, address.server.c_str()), "cannot connect");
  natsOptions_SetName(made, "durcast");
  natsOptions_SetAllowReconnect(made, false);
  natsOptions_SetTimeout(made, longest_call.count());
  natsOptions_SetWriteDeadline(made, longest_call.count());
  secure(made, address);
  // One thread then delivers for all subscriptions, in the order of arrival.
  natsOptions_UseGlobalMessageDelivery(made, true);
  // The default handler prints. `confirm` and `dropped` ask for the same errors instead.
  natsOptions_SetErrorHandler(
      made, [](natsConnection*, natsSubscription*, natsStatus, void*) {}, nullptr);
  state_->connect(made, address);
  natsInbox* inbox = nullptr;
  check(natsInbox_Create(&inbox), "cannot connect");
  state_->inbox = inbox;
  natsInbox_Destroy(inbox);
  if (jetstream) state_->open_stream(address.prefix);
}

NatsConnection::~NatsConnection() = default;

void NatsConnection::subscribe(const std::string& subject, std::uint64_t first_sequence,
                               std::function<void(const Message&)> handler) {
  const auto delivery = std::make_shared<Delivery>();
  delivery->handler = std::move(handler);
  delivery->numbered = state_->jetstream != nullptr;
  void* const closure = state_->closures.emplace_back(Deliveries::all().add(delivery));
  natsSubscription* subscription = nullptr;
  jsSubOptions options;
  jsSubOptions_Init(&options);
  options.Stream = state_->stream.name.c_str();
  options.Ordered = true;
  options.Config.DeliverPolicy = js_DeliverByStartSequence;
  options.Config.OptStartSeq = first_sequence;
  const natsStatus status = delivery->numbered
                                ? js_Subscribe(&subscription, state_->jetstream, subject.c_str(),
                                               deliver, closure, nullptr, &options, nullptr)
                                : natsConnection_Subscribe(&subscription, state_->connection,
                                                           subject.c_str(), deliver, closure);
  if (status == NATS_ERR && reason_of(status).find("unavailable") == std::string::npos)
    throw NatsRefusal(fmt::format("cannot subscribe to {}: {}", subject, reason_of(status)));
  state_->check_answer(status, "cannot subscribe to " + subject);
  state_->subscriptions.push_back(subscription);
  // JetStream's flow control already bounds pending messages, and none may be dropped, so only core
  // NATS subscriptions get this limit.
  constexpr int most_pending_bytes = 256 << 20;
  natsSubscription_SetPendingLimits(subscription, -1, delivery->numbered ? -1 : most_pending_bytes);
}

void NatsConnection::publish(const std::string& subject, std::string_view data,
                             const std::string& id) {
  const bool stored = state_->jetstream != nullptr;
  natsMsg* made = nullptr;
  check(natsMsg_Create(&made, subject.c_str(), stored ? state_->inbox.c_str() : nullptr,
                       data.data(), static_cast<int>(data.size())),
        "cannot publish");
  const Owned<natsMsg, natsMsg_Destroy> message(made);
  if (stored) check(natsMsgHeader_Set(made, "Nats-Msg-Id", id.c_str()), "cannot publish");
  check(natsConnection_PublishMsg(state_->connection, made), "cannot publish");
  if (stored) ++state_->receipts_due;
}

void NatsConnection::confirm(std::chrono::milliseconds timeout,
                             const std::function<bool()>& keep_waiting) {
  const auto patiently = [&](const auto& wait) {
    constexpr std::chrono::milliseconds slice{500};
    natsStatus status = wait(slice.count());
    for (auto waited = slice; status == NATS_TIMEOUT && waited < timeout && keep_waiting();
         waited += slice)
      status = wait(slice.count());
    return status;
  };
  const natsStatus flushed = patiently([this](std::int64_t slice) {
    return natsConnection_FlushTimeout(state_->connection, slice);
  });
  state_->check_permitted();
  check(flushed, "the link was lost");
  for (; state_->receipts_due > 0; --state_->receipts_due) {
    natsMsg* next = nullptr;
    check(patiently([&](std::int64_t slice) {
            return natsSubscription_NextMsg(&next, state_->receipts, slice);
          }),
          "a message was not stored");
    const Owned<natsMsg, natsMsg_Destroy> receipt(next);
    if (natsMsg_IsNoResponders(next))
      throw std::runtime_error("a message was not stored: no stream takes its subject");
    const std::string_view text(natsMsg_GetData(next), natsMsg_GetDataLength(next));
    if (text.find("\"error\"") != std::string_view::npos) {
      throw std::runtime_error("a message was not stored: " + in_quotes(text));
    }
  }
}

const NatsStream& NatsConnection::stream() const { return state_->stream; }

void NatsConnection::check_stream() const {
  jsStreamInfo* made = nullptr;
  const natsStatus status =
      js_GetStreamInfo(&made, state_->jetstream, stream().name.c_str(), nullptr, nullptr);
  const Owned<jsStreamInfo, jsStreamInfo_Destroy> info(made);
  if (status == NATS_NOT_FOUND || (info && Time{Duration{info->Created}} != stream().created))
    throw std::runtime_error(fmt::format("stream {} was deleted", stream().name));
}

std::optional<Time> NatsConnection::time_stored(std::uint64_t sequence) const {
  natsMsg* made = nullptr;
  const natsStatus status =
      js_GetMsg(&made, state_->jetstream, stream().name.c_str(), sequence, nullptr, nullptr);
  const Owned<natsMsg, natsMsg_Destroy> message(made);
  if (status == NATS_NOT_FOUND) return {};
  state_->check_answer(status, "cannot read from stream " + stream().name);
  return Time{Duration{natsMsg_GetTime(made)}};
}

std::uint64_t NatsConnection::dropped() const {
  std::uint64_t total = 0;
  for (natsSubscription* const subscription : state_->subscriptions) {
    std::int64_t count = 0;
    if (natsSubscription_GetDropped(subscription, &count) == NATS_OK) total += count;
  }
  return total;
}

std::optional<std::string> NatsConnection::get(const std::string& key) {
  kvEntry* made = nullptr;
  const natsStatus status = kvStore_Get(&made, state_->open_bucket(), key.c_str());
  if (status == NATS_NOT_FOUND) return {};
  state_->check_answer(status, "cannot read from its bucket");
  const Owned<kvEntry, kvEntry_Destroy> entry(made);
  return std::string(static_cast<const char*>(kvEntry_Value(made)), kvEntry_ValueLen(made));
}

void NatsConnection::put(const std::string& key, std::string_view value) {
  state_->check_answer(kvStore_Put(nullptr, state_->open_bucket(), key.c_str(), value.data(),
                                   static_cast<int>(value.size())),
                       "cannot write to its bucket");
}

// Half the payload limit, since a value comes back in Base64 inside a reply with the same limit.
std::size_t NatsConnection::max_value_length() const {
  return static_cast<std::size_t>(natsConnection_GetMaxPayload(state_->connection) / 2);
}

}  // namespace durcast::detail
