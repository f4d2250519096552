#pragma once

#include <utility>  // Boost 1.74's Asio uses this header without including it.

#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>

namespace durcast::detail {

namespace asio = boost::asio;

}  // namespace durcast::detail
