#pragma once

#include "engine/plot/chart.hpp"

namespace saltus::detail {

/// The heat scale, with its ends at the least and the greatest of the cells.
Axis fitted_heat(Axis heat, const Raster& raster);

/// A group that fills the height, from `left` to `right` in pixels. With `has_names`, it tells a page's script what its
/// rows are called.
std::string draw_raster(const Raster& raster, const Axis& heat, double left, double right, double height,
                        bool has_names);

}  // namespace saltus::detail
