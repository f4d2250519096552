#include "live/exchange_connection.hpp"

#include "wire/exchange_decoder.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

/// Binance accepts five messages a second, pongs included.
constexpr Duration between_requests = 300ms;
constexpr Duration between_dials = 1s;
/// The old connection may lag, so it is still read for this long after the successor's first reply.
constexpr Duration both_are_read = 1s;
/// An answer that was sent before the old connection closed may be read this much later.
constexpr Duration answer_in_flight = 100ms;

}  // namespace

void ExchangeConnection::Timer::set(Duration wait, std::function<void()> work) {
  timer_.expires_after(wait);
  timer_.async_wait([this, setting = ++setting_, work = std::move(work)](ErrorCode error) {
    if (!error && setting == setting_) work();
  });
}

ExchangeConnection::Line::Line(ExchangeConnection& owner, asio::io_context& context,
                               const std::string& ca_file)
    : client(
          context, Address(owner.plan_.endpoint), ca_file, ExchangeDecoder::max_message_length,
          {.on_open = [&owner, this] { owner.opened(*this); },
           .on_message = [&owner, this](std::string_view message) { owner.take(*this, message); },
           .on_ping = owner.handlers_.on_ping,
           .on_fault = [&owner, this](const auto& fault) { owner.failed(*this, fault); }}),
      request_timer(context) {}

void ExchangeConnection::Line::close() {
  client.close();
  request_timer.cancel();
  requests_sent = 0;
  answered = false;
}

// Both connections are constructed now, since loading certificates later would block the event
// loop.
ExchangeConnection::ExchangeConnection(asio::io_context& context, const Subscription& plan,
                                       const std::string& ca_file, Handlers handlers)
    : plan_(plan),
      handlers_(std::move(handlers)),
      current_(std::make_unique<Line>(*this, context, ca_file)),
      successor_(std::make_unique<Line>(*this, context, ca_file)),
      step_timer_(context) {}

void ExchangeConnection::connect() {
  open_ = true;
  current_->client.connect();
  plan_replacement();
}

void ExchangeConnection::close() {
  current_->close();
  successor_->close();
  step_timer_.cancel();
  held_.clear();
  old_has_ended_ = false;
  open_ = replacing_ = false;
}

void ExchangeConnection::opened(Line& line) {
  if (&line == current_.get()) handlers_.on_open();
  send_request(line);
}

void ExchangeConnection::send_request(Line& line) {
  line.client.send(plan_.requests[line.requests_sent++]);
  if (line.requests_sent < plan_.requests.size())
    line.request_timer.set(between_requests, [this, &line] { send_request(line); });
}

void ExchangeConnection::take(Line& line, std::string_view message) {
  const Time received = std::chrono::system_clock::now();
  if (&line == current_.get()) [[likely]] {
    handlers_.on_message(message, received);
    return;
  }
  held_.emplace_back(message, received);
  if (line.requests_sent < plan_.requests.size() || std::exchange(line.answered, true)) return;
  step_timer_.set(old_has_ended_ ? 0s : both_are_read, [this] { take_over(); });
}

void ExchangeConnection::failed(Line& line, WebSocketClient::Fault fault) {
  const bool is_current = &line == current_.get();
  if (is_current && successor_->requests_sent > 0) {
    line.close();
    old_has_ended_ = true;
    step_timer_.set(successor_->answered ? 0s : answer_in_flight, [this] { take_over(); });
  } else if (is_current || old_has_ended_) {
    fault.retry_after = std::max<Duration>(fault.retry_after, next_dial_ - WallClock::now());
    handlers_.on_fault(fault);
  } else {
    handlers_.log("the next connection failed: " + fault.cause + "; trying again");
    line.close();
    held_.clear();
    next_dial_ = WallClock::now() + std::max(between_dials, fault.retry_after);
    dial_successor();
  }
}

void ExchangeConnection::plan_replacement() {
  step_timer_.cancel();
  if (plan_.replaced_after) step_timer_.set(*plan_.replaced_after, [this] { replace(); });
}

void ExchangeConnection::replace() {
  if (!std::exchange(replacing_, true)) dial_successor();
}

void ExchangeConnection::dial_successor() {
  step_timer_.set(std::max<Duration>(next_dial_ - WallClock::now(), 0s), [this] {
    next_dial_ = WallClock::now() + between_dials;
    successor_->client.connect();
  });
}

void ExchangeConnection::take_over() {
  current_->close();
  std::swap(current_, successor_);
  old_has_ended_ = false;
  replacing_ = false;
  plan_replacement();
  handlers_.on_takeover(current_->answered);
  for (const auto& [message, received] : std::exchange(held_, {})) {
    if (open_) handlers_.on_message(message, received);
  }
}

}  // namespace durcast::detail
