#pragma once

#include <feeds/address.hpp>
#include <feeds/destination.hpp>

namespace durcast::detail {

std::unique_ptr<Destination> pipe_destination(const std::string& path, DeliveryWatch& watch);
std::unique_ptr<Destination> tcp_destination(const Address& address, DeliveryWatch& watch);
std::unique_ptr<Destination> listener_destination(const Address& address, DeliveryWatch& watch);

}  // namespace durcast::detail
