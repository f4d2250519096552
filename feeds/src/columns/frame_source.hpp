#pragma once

#include <memory>

#include <feeds/columns.hpp>
#include <feeds/frame.hpp>

#include "base/read_control.hpp"

namespace durcast::detail {

/// The frame must outlive the result, which counts each row as a byte of the control's progress.
/// Throws std::runtime_error.
std::unique_ptr<ColumnSource> open_frame_columns(const Frame& frame, ReadControl& control);

}  // namespace durcast::detail
