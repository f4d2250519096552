#include <algorithm>
#include <mutex>
#include <stdexcept>

#include <fmt/format.h>
#include <nats/nats.h>

#include <feeds/text.hpp>

#include "live/nats.hpp"

namespace durcast::detail {
namespace {

void check(natsStatus status, std::string_view action) {
  if (status != NATS_OK)
    throw std::runtime_error(fmt::format("{}: {}", action, natsStatus_GetText(status)));
}

template <class T, void (*Destroy)(T*)>
using Owned = std::unique_ptr<T, decltype([](T* owned) { Destroy(owned); })>;

/// A subscription's handler, which the library's threads keep alive until they are done with it.
struct Delivery {
  std::mutex mutex;
  std::function<void(const NatsConnection::Message&)> handler;
  bool numbered = false;
};

void deliver(natsConnection* /*connection*/, natsSubscription* /*from*/, natsMsg* message,
             void* closure) {
  Delivery& delivery = **static_cast<std::shared_ptr<Delivery>*>(closure);
  const std::scoped_lock lock(delivery.mutex);
  jsMsgMetaData* meta = nullptr;
  if (delivery.numbered) natsMsg_GetMetaData(&meta, message);
  if (delivery.handler) {
    delivery.handler(
        {{natsMsg_GetData(message), static_cast<std::size_t>(natsMsg_GetDataLength(message))},
         meta != nullptr ? meta->Sequence.Stream : 0});
  }
  jsMsgMetaData_Destroy(meta);
  natsMsg_Destroy(message);
}

}  // namespace

struct NatsConnection::State {
  State() = default;
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() {
    for (const auto& delivery : deliveries) {
      const std::scoped_lock lock(delivery->mutex);
      delivery->handler = nullptr;
    }
    natsConnection_Close(connection);
    for (natsSubscription* subscription : subscriptions) natsSubscription_Destroy(subscription);
    jsCtx_Destroy(jetstream);
    natsConnection_Destroy(connection);
  }

  void open_stream(const std::string& prefix) {
    check(natsConnection_JetStream(&jetstream, connection, nullptr), "cannot use JetStream");
    stream = upper_case(prefix);
    std::ranges::replace(stream, '.', '_');
    jsStreamInfo* info = nullptr;
    natsStatus status = js_GetStreamInfo(&info, jetstream, stream.c_str(), nullptr, nullptr);
    if (status == NATS_NOT_FOUND) {
      const std::string subjects = prefix + ".>";
      const char* list[] = {subjects.c_str()};
      jsStreamConfig config;
      jsStreamConfig_Init(&config);
      config.Name = stream.c_str();
      config.Subjects = list;
      config.SubjectsLen = 1;
      config.MaxAge = Duration{std::chrono::hours{24}}.count();
      status = js_AddStream(&info, jetstream, &config, nullptr, nullptr);
    }
    check(status, fmt::format("cannot open JetStream stream {} (was the server started with -js?)",
                              stream));
    birth = static_cast<std::uint64_t>(info->Created);
    jsStreamInfo_Destroy(info);
    check(natsConnection_SubscribeSync(&receipts, connection, inbox.c_str()), "cannot subscribe");
    subscriptions.push_back(receipts);
  }

  natsConnection* connection = nullptr;
  jsCtx* jetstream = nullptr;
  std::string stream;
  std::uint64_t birth = 0;
  std::vector<natsSubscription*> subscriptions;
  std::vector<std::shared_ptr<Delivery>> deliveries;
  /// Where JetStream says that it has stored each message.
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
  natsOptions_SetWriteDeadline(made, 10'000);
  // One thread then delivers for all subscriptions, in the order of arrival.
  natsOptions_UseGlobalMessageDelivery(made, true);
  // The default handler prints. What a slow consumer loses shows in the sequence numbers instead.
  natsOptions_SetErrorHandler(
      made, [](natsConnection*, natsSubscription*, natsStatus, void*) {}, nullptr);
  check(natsConnection_Connect(&state_->connection, made), "cannot connect");
  natsInbox* inbox = nullptr;
  check(natsInbox_Create(&inbox), "cannot connect");
  state_->inbox = inbox;
  natsInbox_Destroy(inbox);
  if (jetstream) state_->open_stream(address.prefix);
}

NatsConnection::~NatsConnection() = default;

void NatsConnection::subscribe(const std::string& subject, std::uint64_t first_sequence,
                               std::function<void(const Message&)> handler) {
  const auto delivery = state_->deliveries.emplace_back(std::make_shared<Delivery>());
  delivery->handler = std::move(handler);
  delivery->numbered = state_->jetstream != nullptr;
  auto closure = std::make_unique<std::shared_ptr<Delivery>>(delivery);
  natsSubscription* subscription = nullptr;
  jsSubOptions options;
  jsSubOptions_Init(&options);
  options.Stream = state_->stream.c_str();
  options.Ordered = true;
  options.Config.DeliverPolicy = js_DeliverByStartSequence;
  options.Config.OptStartSeq = first_sequence;
  check(delivery->numbered ? js_Subscribe(&subscription, state_->jetstream, subject.c_str(),
                                          deliver, closure.get(), nullptr, &options, nullptr)
                           : natsConnection_Subscribe(&subscription, state_->connection,
                                                      subject.c_str(), deliver, closure.get()),
        "cannot subscribe to " + subject);
  state_->subscriptions.push_back(subscription);
  // JetStream's flow control bounds what is pending, and nothing of it may be dropped.
  if (delivery->numbered) natsSubscription_SetPendingLimits(subscription, -1, -1);
  natsSubscription_SetOnCompleteCB(
      subscription, [](void* done) { delete static_cast<std::shared_ptr<Delivery>*>(done); },
      closure.release());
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

void NatsConnection::confirm(std::chrono::milliseconds timeout) {
  check(natsConnection_FlushTimeout(state_->connection, timeout.count()), "the link was lost");
  for (; state_->receipts_due > 0; --state_->receipts_due) {
    natsMsg* next = nullptr;
    check(natsSubscription_NextMsg(&next, state_->receipts, timeout.count()),
          "a message was not stored");
    const Owned<natsMsg, natsMsg_Destroy> receipt(next);
    const std::string_view text(natsMsg_GetData(next), natsMsg_GetDataLength(next));
    if (text.find("\"error\"") != std::string_view::npos) {
      throw std::runtime_error("a message was not stored: " + in_quotes(text));
    }
  }
}

std::uint64_t NatsConnection::stream_birth() const { return state_->birth; }

}  // namespace durcast::detail
