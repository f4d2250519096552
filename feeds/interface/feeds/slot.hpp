#pragma once

#include <vector>

namespace durcast::detail {

/// The element at `index`. The vector grows first if it is too short.
template <class T>
std::vector<T>::reference slot(std::vector<T>& table, std::size_t index) {
  if (index >= table.size()) table.resize(index + 1);
  return table[index];
}

}  // namespace durcast::detail
