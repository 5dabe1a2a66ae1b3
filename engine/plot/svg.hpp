#pragma once

#include "engine/plot/chart.hpp"

namespace saltus::detail {

/// One SVG element that follows the reader's light or dark setting. `zoomable` keeps more digits, for a page.
std::string draw_svg(const Figure& figure, bool zoomable = false);

}  // namespace saltus::detail
